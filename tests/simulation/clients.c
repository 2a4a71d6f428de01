#include "base/hash.h"
#include "base/memory.h"
#include "episode.h"
#include "judge.h"
#include "trace.h"
#include "words.h"

void clients_note_outcome(struct episode *episode, int actor, const char *status, bool is_durable) {
    struct client *client = &episode->clients[actor];
    struct ending *ending = &episode->outcomes[episode->outcome_count++ % MOST_OUTCOMES];
    *ending = (struct ending){.status = status, .is_durable = is_durable};
    memcpy(ending->txn, client->txn, NAME_SIZE);
    *client = (struct client){0};
}

static void note_begin(struct episode *episode, int actor, struct bytes id) {
    struct client *client = &episode->clients[actor];
    for (int i = 0; i < episode->outcome_count && i < MOST_OUTCOMES; i++)
        REQUIRE(!bytes_equal(id, bytes_of(episode->outcomes[i].txn)), "an id is used again");
    *bytes_put(client->txn, id) = 0;
    client->is_attached = !episode->model->errands[actor].parts[0].is_detached;
    client->scan = (struct operation){0};
}

static void note_page(struct client *client, const struct operation *scan, struct bytes reply) {
    client->scan = (struct operation){0};
    if (reply.data[0] != '[' || bytes_start_with(reply, BYTES("[0 ")) ||
        scan->after == UNKNOWN_PLACE)
        return;
    client->scan = *scan;
    *bytes_put(client->scan.cursor, words_first((struct bytes){reply.data + 1, reply.size - 1})) =
        0;
}

void clients_on_reply(struct machine *machine, int actor, struct bytes reply) {
    struct episode *episode = CONTAINER_OF(machine, struct episode, machine);
    struct client *client = &episode->clients[actor];
    struct model *model = episode->model;
    const struct operation *first = &model->errands[actor].parts[0];
    bool changes = !model->is_blind && model->transactions[actor].used.revisions > 0 &&
                   model->transactions[actor].used.sights == 0;
    bool is_ok = bytes_equal(reply, BYTES("OK"));
    episode->digest = 31 * episode->digest + hash_bytes(reply) + (uint64_t)actor;
    judge_reply(model, actor, reply);
    if (first->verb == DO_BEGIN)
        note_begin(episode, actor, reply);
    else if (verb_has_cursor(first->verb) && !model->errands[actor].is_exec)
        note_page(client, first, reply);
    else if (first->verb == DO_COMMIT && is_ok)
        clients_note_outcome(episode, actor, "committed", changes);
    else if (first->verb == DO_PREPARE && is_ok)
        client->is_attached = false;
    else if (first->verb >= DO_COMMIT && first->verb <= DO_ROLLBACK)
        clients_note_outcome(episode, actor, "aborted", true);
}

static struct bytes spell(struct episode *episode, int actor, const struct operation *operation) {
    const struct client *client = &episode->clients[actor];
    episode->line.size = 0;
    operation_spell(operation, episode->model,
                    client->txn[0] && !client->is_attached ? client->txn : NULL, &episode->line);
    /* That changes when replies may leave, and not what they are. */
    if (operation->verb == DO_BEGIN && actor % 2 == 1)
        buffer_printf(&episode->line, " UNSYNCED");
    return buffer_bytes(&episode->line);
}

static void tell(struct episode *episode, int actor, struct bytes line, const char *expected) {
    REQUIRE(bytes_equal(machine_ask(&episode->machine, actor, line), bytes_of(expected)),
            "reply: %c did not get %s", actor_letter(actor), expected);
}

/* The script declares no key, so it meets each lock after the work before it, and runs again. */
static struct bytes spell_script(struct episode *episode, int actor) {
    const struct client *client = &episode->clients[actor];
    const struct errand *errand = &episode->model->errands[actor];
    struct buffer *line = &episode->line;
    struct buffer arguments = {0};
    line->size = 0;
    if (client->txn[0] && !client->is_attached)
        buffer_printf(line, "TXSPACE.WITH %s ", client->txn);
    buffer_printf(line, "EVAL return{");
    for (int i = 0, used = 0; i < errand->count; i++) {
        operation_spell(&errand->parts[i], episode->model, NULL, &arguments);
        int count = 1;
        for (size_t place = 0; place < arguments.size; place++)
            count += arguments.data[place] == ' ';
        buffer_printf(line, "redis.pcall(unpack(ARGV,%d,%d)),", used + 1, count);
        used = count;
    }
    buffer_printf(line, "} 0 %.*s", (int)arguments.size, arguments.data);
    buffer_free(&arguments);
    return buffer_bytes(line);
}

void clients_send(struct episode *episode, int actor) {
    struct machine *machine = &episode->machine;
    const struct errand *errand = &episode->model->errands[actor];
    enum verb verb = errand->parts[0].verb;
    int database = errand->parts[0].key / NAMES;
    if ((verb_is_statement(verb) || verb == DO_FLUSHDB) &&
        machine->sessions[actor].database != database)
        tell(episode, actor, database == 0 ? BYTES("SELECT 0") : BYTES("SELECT 1"), "OK");
    if (errand->is_exec && !errand->is_script) {
        tell(episode, actor, BYTES("MULTI"), "OK");
        for (int i = 0; i < errand->count; i++)
            tell(episode, actor, spell(episode, actor, &errand->parts[i]), "QUEUED");
        if (errand->echoes)
            tell(episode, actor, BYTES("ECHO end"), "QUEUED");
    }
    judge_arrival(episode->model, actor, machine->lock_timeout);
    if (errand->is_script)
        machine_send(machine, actor, spell_script(episode, actor));
    else
        machine_send(machine, actor,
                     errand->is_exec ? BYTES("EXEC") : spell(episode, actor, &errand->parts[0]));
}

void clients_send_one(struct episode *episode, int actor, struct operation operation) {
    episode->model->errands[actor] = (struct errand){.count = 1, .parts = {operation}};
    clients_send(episode, actor);
    machine_settle(&episode->machine);
}

void clients_greet(struct episode *episode, int actor) {
    struct read_policy *defaults = &episode->model->defaults[actor];
    *defaults = (struct read_policy){0};
    if (!workload_tries(&episode->workload, USES_SESSIONS, 2) || episode->clients[actor].txn[0])
        return;
    *defaults = workload_policy(&episode->workload, true);
    episode->line.size = 0;
    words_add_text(&episode->line, "TXSPACE.SESSION");
    policy_spell(*defaults, &episode->line);
    if (defaults->level || defaults->lock || defaults->has_lock_timeout)
        machine_ask(&episode->machine, actor, buffer_bytes(&episode->line));
}

void clients_disconnect(struct episode *episode, int actor) {
    struct model *model = episode->model;
    bool is_ending =
        (model->busy & BIT(actor)) && !verb_is_statement(model->errands[actor].parts[0].verb);
    if (is_ending && !episode->clients[actor].is_attached)
        return;
    if (episode->clients[actor].is_attached) {
        judge_rollback(model, actor, BY_DISCONNECT);
        model->transactions[actor].stage = NONE_OPEN;
        clients_note_outcome(episode, actor, "aborted", true);
    }
    judge_disconnect(model, actor);
    machine_reconnect(&episode->machine, actor);
    clients_greet(episode, actor);
}

void clients_unblock(struct episode *episode, int actor) {
    if (!(episode->model->busy & BIT(actor)))
        return;
    trace_note("%c is unblocked", actor_letter(actor));
    episode->model->errands[actor].deadline = episode->model->now;
    session_unblock(&episode->machine.sessions[actor], false);
    machine_settle(&episode->machine);
    REQUIRE(!(episode->model->busy & BIT(actor)), "wait: CLIENT UNBLOCK did not end it");
}

uint64_t clients_audit(struct episode *episode) {
    uint64_t digest = episode->digest;
    episode->digest = 0;
    int keys = workload_uses(&episode->workload, USES_SECOND_DATABASE) || episode->model->is_blind
                   ? KEYS
                   : NAMES;
    for (int key = 0; key < keys; key++) {
        struct operation read = operation_of(DO_READ, key);
        read.policy.level = LEVEL_READ_COMMITTED;
        read.limit = ALL;
        read.with_meta = true;
        enum kind kind = episode->model->committed[key].kind;
        if (key % NAMES >= SPACE_A || episode->model->is_blind)
            clients_send_one(episode, AUDITOR, read);
        if (kind == STRING || episode->model->is_blind)
            clients_send_one(episode, AUDITOR, operation_of(DO_GET, key));
        if (kind == LIST || episode->model->is_blind)
            clients_send_one(episode, AUDITOR, operation_of(DO_LRANGE, key));
        clients_send_one(episode, AUDITOR, operation_of(DO_PTTL, key));
    }
    uint64_t result = episode->digest;
    episode->digest += digest;
    return result;
}

struct bytes clients_ask(struct episode *episode, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    episode->line.size = 0;
    buffer_vprintf(&episode->line, format, arguments);
    va_end(arguments);
    return machine_ask(&episode->machine, STEWARD, buffer_bytes(&episode->line));
}
