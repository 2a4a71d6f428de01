#include "machine.h"

#include "base/codec.h"
#include "base/memory.h"
#include "base/reclaim.h"
#include "commands/families.h"
#include "compare.h"
#include "judge.h"
#include "probe.h"
#include "service/call.h"
#include "space/entry.h"
#include "support/survival.h"
#include "trace.h"
#include "upkeep.h"
#include "words.h"

enum { MOST_ARGUMENTS = 128, MOST_TICKS = 10000 };

static bool rations(const struct value *space) {
    return space->rules.has_groups || space->rules.rate != 0 || space->is_paused;
}

static bool is_rationed(const struct model *model, const struct operation *operation) {
    return operation_hands_out(operation) && (rations(&model->committed[operation->key]) ||
                                              rations(&model->committed[operation->other_key]));
}

static bool stays_queued(const struct machine *machine, int actor) {
    const struct errand *errand = &machine->model->errands[actor];
    const struct operation *first = &errand->parts[0];
    const struct session *session = &machine->sessions[actor];
    bool peeks = first->verb < DO_SET && first->key % NAMES >= SPACE_A;
    bool may_depend_on_others = machine->model->is_blind || is_rationed(machine->model, first);
    return errand->is_exec || peeks || probe_waits_for_template(session) ||
           (may_depend_on_others && probe_waits_for_lock(session));
}

/* The actors that have joined such a queue since the engine was last at rest. */
static unsigned new_lasting_waits(const struct machine *machine) {
    unsigned actors = 0;
    for (unsigned left = machine->awaited; left != 0; left &= left - 1) {
        int actor = __builtin_ctz(left);
        const struct session *session = &machine->sessions[actor];
        if (!machine->model->errands[actor].stays_queued && session_is_suspended(session) &&
            probe_waits_for_lock(session) && stays_queued(machine, actor))
            actors |= BIT(actor);
    }
    return actors;
}

static void follow_losses(struct machine *machine) {
    uint64_t losses = probe_losses(machine->engine);
    if (losses == machine->losses)
        return;
    /* A pause or a rate may have come since the engine was last at rest. */
    for (int actor = 0; actor < ACTORS; actor++) {
        struct errand *errand = &machine->model->errands[actor];
        errand->stays_queued |= errand->was_queued && is_rationed(machine->model, errand->parts);
    }
    judge_losses(machine->model, machine->engine, new_lasting_waits(machine));
    machine->losses = losses;
}

static void follow_engine(struct machine *machine) {
    struct model *model = machine->model;
    uint64_t maintenance_tasks = model->tally.maintenance_tasks;
    follow_losses(machine);
    if (!model->is_blind)
        upkeep_follow(model, machine->engine);
    model->is_quiet &= maintenance_tasks == model->tally.maintenance_tasks;
}

static struct bytes take_reply(struct session *session, struct buffer *words) {
    words->size = 0;
    words_add_reply(words, buffer_bytes(&session->reply.buffer));
    session->reply.buffer.size = 0;
    return buffer_bytes(words);
}

/* The reply stays in the session until the engine has come to rest: it may yet look at it. */
static void collect(struct machine *machine, struct session *session) {
    int actor = (int)(session - machine->sessions);
    if (!(machine->awaited & BIT(actor)) || session->reply.buffer.size == 0)
        return;
    machine->awaited &= ~BIT(actor);
    machine->move.id[0] = machine->move.new_id[0] = 0;
    follow_losses(machine);
    machine->words.size = 0;
    words_add_reply(&machine->words, buffer_bytes(&session->reply.buffer));
    trace_step(actor, "<- ", buffer_bytes(&machine->words));
    machine->on_reply(machine, actor, buffer_bytes(&machine->words));
}

static void require_survival(const char *lost_fact) {
    REQUIRE(!lost_fact, "durability: a crash after this reply could take back: %s", lost_fact);
}

static void on_output(void *context, struct session *session) {
    struct machine *machine = context;
    if (machine->survival && session == &machine->sessions[SUBSCRIBER])
        require_survival(survival_check_message(machine->survival, session));
    collect(context, session);
}

static void note_kept_entries(struct machine *machine, int actor, int key) {
    const struct model *model = machine->model;
    struct errand *errand = &machine->model->errands[actor];
    for (int i = 0; i < value_items(&model->committed[key]); i++) {
        const struct item *item = &model->committed[key].items[i];
        if (!item_has_expired(item, model->now) ||
            !probe_keeps_entry(machine->engine, &machine->sessions[actor],
                               model->transactions[actor].id, key / NAMES, key_text(key),
                               model->ids[item->id]))
            continue;
        REQUIRE(errand->kept_count < MOST_KEPT, "the model has no room for another expired entry");
        errand->kept[errand->kept_count++] = item->order;
    }
}

/* Whether a key or an entry has outlasted its time for a command need not show in the reply. */
static void note_what_stays(struct machine *machine, int actor) {
    struct errand *errand = &machine->model->errands[actor];
    errand->held_keys = 0;
    errand->kept_count = 0;
    const struct transaction *txn = &machine->model->transactions[actor];
    for (int key = 0; key < KEYS; key++) {
        if (!(txn->keys & BIT(key)) && !errand_names(errand, key) &&
            !transaction_has_sights(txn, key))
            continue;
        note_kept_entries(machine, actor, key);
        if (value_has_expired(&machine->model->committed[key], machine->model->now) &&
            probe_holds_key(machine->engine, &machine->sessions[actor], txn->id, key / NAMES,
                            key_text(key)))
            errand->held_keys |= BIT(key);
    }
}

static bool admit(void *context, struct call *call) {
    struct machine *machine = context;
    int actor = (int)(call->session - machine->sessions);
    if (machine->survival)
        survival_note_request(machine->survival, call);
    if (call->in_exec || call->caller || !(machine->awaited & BIT(actor)))
        return true;
    machine->runs[actor] += !bytes_equal(call->argv[0], BYTES("TXSPACE.WITH"));
    bool is_followed = !machine->model->is_blind;
    for (int i = 0; is_followed && i < machine->model->errands[actor].count; i++) {
        const struct operation *part = &machine->model->errands[actor].parts[i];
        if (part->verb >= DO_READ && verb_is_statement(part->verb))
            probe_sweep(machine->engine, part->key / NAMES, key_text(part->key));
        if (operation_takes_any(part))
            probe_sweep(machine->engine, part->key / NAMES, key_text(part->other_key));
    }
    note_what_stays(machine, actor);
    follow_engine(machine);
    judge_lasting_waits(machine->model, new_lasting_waits(machine) & ~BIT(actor));
    return true;
}

static void on_command(void *context, const struct call *call, uint64_t nanoseconds) {
    (void)nanoseconds;
    struct machine *machine = context;
    const char *lost_fact =
        machine->survival ? survival_check_reply(machine->survival, call) : NULL;
    if (!call->in_exec && !call->caller)
        collect(machine, call->session);
    require_survival(lost_fact);
}

static struct machine *watched; /* an observer has only the service's context */

static void note_half_of_move(struct machine *machine, int database, struct bytes key,
                              const struct entry *before, const struct entry *after) {
    if (before && !after && entry_meta(before).is_doomed) {
        *bytes_put(machine->move.id, entry_id(before)) = 0;
        machine->move.key = database * NAMES;
        while (!bytes_equal(key, bytes_of(key_text(machine->move.key))))
            machine->move.key++;
    } else if (!before && entry_meta(after).attempts > 0) {
        *bytes_put(machine->move.new_id, entry_id(after)) = 0;
    }
    if (!machine->move.id[0] || !machine->move.new_id[0])
        return;
    follow_engine(machine);
    upkeep_follow_move(machine->model, machine->move.key, bytes_of(machine->move.id),
                       bytes_of(machine->move.new_id));
    machine->move.id[0] = machine->move.new_id[0] = 0;
    machine->model->is_quiet = false;
}

static void on_entry(void *context, int database, struct bytes key, const struct entry *before,
                     const struct entry *after, bool expired) {
    if (!watched->model->is_blind)
        note_half_of_move(watched, database, key, before, after);
    if (watched->observer.on_entry)
        watched->observer.on_entry(context, database, key, before, after, expired);
}

static const char *refusal(struct journal *journal, size_t size) {
    (void)size;
    return CONTAINER_OF(journal, struct machine, journal)->is_full ? "MISCONF the disk is full"
                                                                   : NULL;
}

static void put_record(struct buffer *log, struct bytes record) {
    buffer_append(log, (struct bytes){(const char *)&record.size, sizeof record.size});
    buffer_append(log, record);
}

static void append(struct journal *journal, struct bytes record) {
    struct machine *machine = CONTAINER_OF(journal, struct machine, journal);
    if (!machine->has_crashed)
        put_record(&machine->log, record);
    if (machine->survival)
        survival_note_record(machine->survival, record);
}

static void recover(struct machine *machine) {
    for (size_t place = 0; place < machine->log.size;) {
        struct bytes record = {machine->log.data + place + sizeof record.size, 0};
        memcpy(&record.size, machine->log.data + place, sizeof record.size);
        REQUIRE(engine_replay(machine->engine, record), "recovery: a record is refused");
        if (machine->survival)
            survival_replay(machine->survival, record);
        place += sizeof record.size + record.size;
    }
}

void machine_pass_time(struct machine *machine, int64_t milliseconds) {
    enum { STEADY_BEHIND = 1000000 };
    struct model *model = machine->model;
    model->now += milliseconds;
    model->is_quiet = false;
    engine_set_time(machine->engine, model->now, model->now - STEADY_BEHIND);
    if (milliseconds > 0)
        trace_note("%d ms pass", (int)milliseconds);
}

void machine_start(struct machine *machine) {
    struct engine *engine = machine->engine = engine_new(DATABASES);
    engine->options.lock_timeout = machine->lock_timeout;
    engine->options.txn_lease = 0;
    engine->options.auto_index = machine->auto_index;
    /* Its spaces are small. The run without indexes goes without sieves too. */
    engine->listener.sieve_threshold = machine->auto_index ? 1 : SIZE_MAX;
    if (machine->lock_escalation != 0)
        engine->options.lock_escalation = machine->lock_escalation;
    machine_pass_time(machine, 0);
    if (machine->syncs_late)
        machine->survival = survival_new(engine, (uint64_t)engine->now);
    recover(machine);
    struct host host = {machine, on_output, admit, on_command};
    machine->service = service_new(engine, &host);
    families_register(machine->service->registry);
    machine->observer = engine->observer;
    engine->observer.on_entry = on_entry;
    watched = machine;
    machine->journal = (struct journal){refusal, append};
    machine->has_crashed = false;
    machine->losses = 0;
    engine_start(engine, &machine->journal);
    for (int i = 0; i < SESSIONS; i++)
        session_open(&machine->sessions[i], machine->service);
    machine->is_notified =
        !words_are_error(machine_ask(machine, STEWARD, bytes_of(EVENTS_REGISTRATION)));
    machine_ask(machine, SUBSCRIBER, BYTES("SUBSCRIBE events"));
}

void machine_stop(struct machine *machine, bool crashes) {
    machine->has_crashed = crashes;
    machine->awaited = 0;
    machine->service->host = (struct host){0};
    machine->engine->observer = machine->observer;
    if (machine->snapshot)
        snapshot_end(machine->snapshot);
    machine->snapshot = NULL;
    if (machine->survival)
        survival_free(machine->survival);
    machine->survival = NULL;
    engine_stop(machine->engine);
    for (int i = 0; i < SESSIONS; i++)
        session_close(&machine->sessions[i]);
    service_free(machine->service);
    engine_free(machine->engine);
    reclaim_all();
}

void machine_free(struct machine *machine) {
    buffer_free(&machine->words);
    buffer_free(&machine->answer);
    buffer_free(&machine->log);
    buffer_free(&machine->image);
}

static void run(struct machine *machine, int session, struct bytes line) {
    struct bytes words[MOST_ARGUMENTS];
    size_t count = 0;
    trace_step(session, "", line);
    for (size_t place = 0; place < line.size; place += words[count++].size + 1)
        words[count] = words_first((struct bytes){line.data + place, line.size - place});
    machine->sessions[session].reply.buffer.size = 0;
    session_run(&machine->sessions[session], count, words);
}

void machine_send(struct machine *machine, int actor, struct bytes line) {
    struct session *session = &machine->sessions[actor];
    machine->awaited |= BIT(actor);
    run(machine, actor, line);
    if (!session_is_suspended(session))
        collect(machine, session);
    REQUIRE(session_is_suspended(session) == ((machine->awaited & BIT(actor)) != 0),
            "reply: %c has none, or has one and is suspended", actor_letter(actor));
}

struct bytes machine_ask(struct machine *machine, int session, struct bytes line) {
    run(machine, session, line);
    session_unblock(&machine->sessions[session], true);
    struct bytes reply = take_reply(&machine->sessions[session], &machine->answer);
    if (!bytes_equal(reply, BYTES("OK")) && !bytes_equal(reply, BYTES("QUEUED")))
        trace_step(session, "<- ", reply);
    return reply;
}

void machine_reconnect(struct machine *machine, int actor) {
    trace_step(actor, "close", BYTES(""));
    machine->awaited &= ~BIT(actor);
    session_close(&machine->sessions[actor]);
    session_open(&machine->sessions[actor], machine->service);
}

void machine_settle(struct machine *machine) {
    for (int ticks = 0; engine_idle_time(machine->engine) == 0; ticks++) {
        REQUIRE(ticks < MOST_TICKS, "the engine does not come to rest");
        service_tick(machine->service);
    }
    follow_engine(machine);
    machine->move.id[0] = machine->move.new_id[0] = 0;
    struct buffer *messages = &machine->sessions[SUBSCRIBER].reply.buffer;
    machine->model->events.is_open |= machine->model->is_blind || !machine->is_notified;
    events_settle(&machine->model->events, buffer_bytes(messages));
    messages->size = 0;
    probe_check_locks(machine->engine);
    for (int actor = 0; actor < ACTORS; actor++) {
        machine->model->errands[actor].stays_queued =
            (machine->awaited & BIT(actor)) && stays_queued(machine, actor);
        machine->model->errands[actor].was_queued =
            (machine->awaited & BIT(actor)) && probe_waits_for_lock(&machine->sessions[actor]);
    }
    judge_rest(machine->model, machine->engine);
    if (machine->compares_states && !machine->model->is_blind)
        compare_states(machine->model, machine->engine);
}

void machine_work_on_snapshot(struct machine *machine, size_t budget) {
    if (!machine->snapshot) {
        trace_note("a snapshot begins");
        machine->snapshot = snapshot_begin(machine->engine);
        machine->image.size = 0;
        machine->image_end = machine->log.size;
        return;
    }
    machine->answer.size = 0;
    if (snapshot_next(machine->snapshot, budget, &machine->answer)) {
        put_record(&machine->image, buffer_bytes(&machine->answer));
        return;
    }
    trace_note("the snapshot is complete");
    snapshot_end(machine->snapshot);
    machine->snapshot = NULL;
    buffer_consume(&machine->log, machine->image_end);
    buffer_append(&machine->image, buffer_bytes(&machine->log));
    struct buffer old = machine->log;
    machine->log = machine->image;
    machine->image = old;
}
