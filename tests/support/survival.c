#include "survival.h"

#include "base/memory.h"
#include "facts.h"
#include "session/dispatch.h"
#include "support/unit.h"

#include <stdio.h>

enum { MOST_SESSIONS = 32, MOST_TXNS = 32, FACT_SIZE = 100, SYNC_ODDS = 12 };

/* A fact that came or went. The start of its line is: database, key, topic, and an entry's id. */
struct shift {
    uint64_t record;
    char fact[FACT_SIZE];
};

struct request {
    const struct session *session;
    uint64_t txn; /* or 0 */
    bool is_dirty;
    bool is_serializable;
    struct shift needed; /* the latest that its steps rest on */
};

struct debtor {
    uint64_t txn;
    bool is_unsynced;
    bool is_logged;
    struct shift needed; /* the latest that its end must wait for */
};

struct survival {
    struct engine *engine;
    struct engine *twin;
    struct random random;
    struct facts facts;
    struct shift *shifts; /* of the records that are not durable, oldest first */
    size_t count;
    size_t capacity;
    struct shift latest_page;
    struct request requests[MOST_SESSIONS];
    struct debtor debtors[MOST_TXNS];
    size_t next_debtor;
};

struct survival *survival_new(struct engine *engine, uint64_t seed) {
    struct survival *survival = memory_zalloc(sizeof *survival);
    survival->engine = engine;
    survival->twin = engine_new(engine->database_count);
    survival->random.state = seed;
    return survival;
}

void survival_free(struct survival *survival) {
    facts_free(&survival->facts);
    engine_free(survival->twin);
    memory_free(survival->shifts);
    memory_free(survival);
}

void survival_replay(struct survival *survival, struct bytes record) {
    engine_set_time(survival->twin, survival->engine->now, survival->engine->steady);
    assert_true(engine_replay(survival->twin, record));
}

static void add_shift(struct survival *survival, const struct buffer *line) {
    survival->shifts = memory_grow(survival->shifts, &survival->capacity, survival->count + 1,
                                   sizeof *survival->shifts);
    struct shift *shift = &survival->shifts[survival->count++];
    shift->record = survival->engine->records;
    struct bytes start = {line->data, line->size < FACT_SIZE - 2 ? line->size : FACT_SIZE - 2};
    *bytes_put(bytes_put(shift->fact, start), BYTES(" ")) = 0;
}

static void add_differences(struct survival *survival, const struct facts *a,
                            const struct facts *b) {
    for (size_t i = 0, j = 0; i < a->count || j < b->count;) {
        int order = i == a->count ? 1 : -1;
        if (i < a->count && j < b->count)
            order = bytes_compare(buffer_bytes(&a->lines[i]), buffer_bytes(&b->lines[j]));
        if (order != 0)
            add_shift(survival, order < 0 ? &a->lines[i] : &b->lines[j]);
        i += order <= 0;
        j += order >= 0;
    }
}

static void sync_now_and_then(struct survival *survival) {
    uint64_t *durable = &survival->engine->recent.durable;
    if (random_below(&survival->random, SYNC_ODDS) != 0)
        return;
    *durable += random_below(&survival->random, survival->engine->records - *durable + 1);
    size_t kept = 0;
    for (size_t i = 0; i < survival->count; i++)
        if (survival->shifts[i].record > *durable)
            survival->shifts[kept++] = survival->shifts[i];
    survival->count = kept;
}

void survival_note_record(struct survival *survival, struct bytes record) {
    struct engine *twin = survival->twin;
    uint64_t number = survival->engine->records;
    size_t pages = twin->outcomes.page_count;
    if (survival->facts.count == 0)
        survival->facts = facts_of(twin, 0);
    survival_replay(survival, record);
    struct facts facts = facts_of(twin, 0);
    add_differences(survival, &survival->facts, &facts);
    facts_free(&survival->facts);
    survival->facts = facts;
    if (twin->outcomes.page_count != pages)
        survival->latest_page = (struct shift){number, "the ids that are in use"};
    for (struct debtor *each = survival->debtors; each < survival->debtors + MOST_TXNS; each++) {
        if (each->txn == 0 || each->is_logged ||
            outcomes_find(&twin->outcomes, each->txn) != OUTCOME_COMMITTED)
            continue;
        each->is_logged = true;
        each->needed = (struct shift){number, "its own commit"};
    }
}

static struct request *request_of(struct survival *survival, const struct session *session) {
    struct request *request = survival->requests;
    while (request->session && request->session != session)
        request++;
    request->session = session;
    return request;
}

static struct debtor *find_debtor(struct survival *survival, uint64_t txn) {
    for (struct debtor *each = survival->debtors; txn != 0 && each < survival->debtors + MOST_TXNS;
         each++)
        if (each->txn == txn)
            return each;
    return NULL;
}

/* In the place of a transaction that ended long ago. */
static struct debtor *find_room_for_debtor(struct survival *survival) {
    for (size_t tries = 0;; tries++) {
        assert_true(tries < MOST_TXNS);
        struct debtor *debtor = &survival->debtors[survival->next_debtor++ % MOST_TXNS];
        if (!txn_find(survival->engine, debtor->txn))
            return debtor;
    }
}

void survival_note_request(struct survival *survival, struct call *call) {
    if (call->in_exec || call->caller || call->statement)
        return;
    sync_now_and_then(survival);
    const struct txn *txn = invocation_of(call)->txn;
    struct request *request = request_of(survival, call->session);
    *request = (struct request){call->session};
    if (!txn)
        return;
    request->txn = txn->id;
    request->is_dirty = txn->policy.level == LEVEL_DIRTY_READ;
    request->is_serializable = txn->policy.level == LEVEL_SERIALIZABLE;
    if (txn->id != 0 && !find_debtor(survival, txn->id))
        *find_room_for_debtor(survival) = (struct debtor){txn->id, txn->is_unsynced};
}

static bool is_one_of(const struct call *call, const char *names) {
    char quoted[FACT_SIZE] = " ";
    *bytes_put(bytes_put(quoted + 1, bytes_of(call->command->name)), BYTES(" ")) = 0;
    return strstr(names, quoted) != NULL;
}

static size_t position_of(const struct call *call, const char *word) {
    for (size_t i = 2; i < call->argc; i++)
        if (bytes_is(call->argv[i], word))
            return i;
    return 0;
}

/* Whether the reply has an entry with that id, or entries of that space. */
static bool reply_has(const struct call *call, struct bytes name) {
    const struct buffer *reply = &call->session->reply.buffer;
    for (int parts = 2; parts <= 3 && reply->size > 0; parts++) {
        char start[FACT_SIZE];
        int size = snprintf(start, sizeof start, "*%d\r\n$%zu\r\n%.*s\r\n*", parts, name.size,
                            BYTES_SHOWN(name));
        if (memmem(reply->data, reply->size, start, (size_t)size))
            return true;
    }
    return false;
}

static bool reply_starts_with(const struct call *call, const char *text) {
    return bytes_start_with(buffer_bytes(&call->session->reply.buffer), bytes_of(text));
}

static bool names_level(const struct call *call) {
    return position_of(call, "read_committed") || position_of(call, "repeatable_read") ||
           position_of(call, "serializable") || position_of(call, "dirty_read");
}

struct inquiry {
    const struct survival *survival;
    const struct request *request;
    const struct call *call;
    struct shift *needed;
};

static void need(struct shift *needed, const struct shift *shift) {
    if (shift->record > needed->record)
        *needed = *shift;
}

/* Whether the reply would be as right with the space's other entries locked by open transactions.
 * The steps of a batch have no reply of their own, and get the benefit of the doubt. */
static bool ignores_other_entries(const struct inquiry *inquiry, struct bytes key) {
    const struct call *call = inquiry->call;
    if (position_of(call, "id"))
        return true;
    bool is_strict = position_of(call, "if_exists") || position_of(call, "serializable") ||
                     (inquiry->request->is_serializable && !names_level(call));
    if (!is_one_of(call, " txspace.take txspace.takeany ") ||
        (is_strict && !position_of(call, "skip_locked") && !is_one_of(call, " txspace.takeany ")))
        return false;
    if (call->in_exec || call->caller)
        return true;
    const struct space *space =
        space_of(table_get(&inquiry->survival->engine->databases[call->database]->objects, key));
    const struct txn *txn = txn_find(inquiry->survival->engine, inquiry->request->txn);
    return !reply_starts_with(call, "*-1") && !reply_starts_with(call, "*0") &&
           !space_settings(space, txn)->has_groups;
}

/* A TAKEANY ends at the space that serves it, and an LMOVE at a source that is empty. */
static bool uses_later_keys(const struct call *call, struct bytes key) {
    bool is_step = call->in_exec || call->caller;
    if (is_one_of(call, " txspace.takeany "))
        return !is_step && !reply_has(call, key);
    return !(call->command->flags & COMMAND_WRITES) ||
           !(is_step || reply_starts_with(call, "$-1") || reply_starts_with(call, ":0"));
}

/* Whether the fact is that of a space which is there only before its record, or only after it. */
static bool comes_or_goes(const struct survival *survival, const struct shift *shift,
                          size_t topic) {
    static const char space[] = "txspace deadline ";
    if (strncmp(shift->fact + topic, space, strlen(space)) != 0)
        return false;
    for (const struct shift *other = survival->shifts; other < survival->shifts + survival->count;
         other++)
        if (other != shift && other->record == shift->record &&
            strncmp(other->fact, shift->fact, topic + strlen(space)) == 0)
            return false;
    return true;
}

static bool need_key(void *context, size_t position, enum key_use use) {
    (void)use;
    const struct inquiry *inquiry = context;
    const struct call *call = inquiry->call;
    struct bytes key = call->argv[position];
    size_t id_position = position_of(call, "id");
    bool is_narrow = ignores_other_entries(inquiry, key);
    char start[FACT_SIZE];
    size_t size =
        (size_t)snprintf(start, FACT_SIZE, "db%d %.*s ", call->database, BYTES_SHOWN(key));
    for (size_t i = 0; i < inquiry->survival->count; i++) {
        const struct shift *shift = &inquiry->survival->shifts[i];
        if (strncmp(shift->fact, start, size) != 0)
            continue;
        const char *topic = shift->fact + size;
        if (is_narrow && strncmp(topic, "entry ", strlen("entry ")) == 0) {
            struct bytes id = {topic + strlen("entry "), strcspn(topic + strlen("entry "), " ")};
            if (id_position ? !bytes_equal(id, call->argv[id_position + 1])
                            : call->in_exec || call->caller || !reply_has(call, id))
                continue;
        } else if (is_narrow && comes_or_goes(inquiry->survival, shift, size)) {
            continue; /* with its entries */
        }
        need(inquiry->needed, shift);
    }
    return uses_later_keys(call, key);
}

static void need_all(const struct survival *survival, struct shift *needed) {
    if (survival->count > 0)
        need(needed, &survival->shifts[survival->count - 1]);
}

static void need_for_step(struct survival *survival, struct request *request,
                          const struct call *call) {
    bool is_dirty = position_of(call, "dirty_read") || (request->is_dirty && !names_level(call));
    if (is_one_of(call, " keys scan dbsize randomkey flushdb flushall swapdb move copy"
                        " txspace.status txspace.lock txspace.txns txspace.locks ") ||
        (is_dirty && (call->command->flags & COMMAND_READS) && !is_one_of(call, " eval_ro ")))
        need_all(survival, &request->needed);
    else if (command_is_statement(call->command) && !(call->command->flags & COMMAND_RUNS_SCRIPT))
        command_each_key(call->command, call->argc, call->argv, need_key,
                         &(struct inquiry){survival, request, call, &request->needed});
    if (is_one_of(call, " txspace.begin "))
        need(&request->needed, &survival->latest_page);
    for (size_t i = 0; is_one_of(call, " txspace.write ") && i < survival->count; i++)
        if (strncmp(survival->shifts[i].fact, "db0  stamps ", strlen("db0  stamps ")) == 0)
            need(&request->needed, &survival->shifts[i]);
}

static const char *find_loss(const struct survival *survival, const struct session *session,
                             const struct shift *needed) {
    bool is_safe =
        needed->record <= session->reveals || needed->record <= survival->engine->recent.durable;
    return is_safe ? NULL : needed->fact;
}

const char *survival_check_reply(struct survival *survival, const struct call *call) {
    struct request *request = request_of(survival, call->session);
    struct call step = *call;
    if (is_one_of(call, " txspace.with ") && !reply_starts_with(call, "-")) {
        step = dispatch_inner_call(call, NULL, call->argc - 2, call->argv + 2);
        dispatch_find(&step);
    }
    need_for_step(survival, request, &step);
    if (call->in_exec || call->caller)
        return NULL;
    bool is_exec = is_one_of(call, " exec ");
    if ((is_exec && reply_starts_with(call, "*-1")) || reply_starts_with(call, "-CONFLICT"))
        need_all(survival, &request->needed);
    struct debtor *debtor = find_debtor(survival, request->txn);
    if (!debtor)
        return find_loss(survival, call->session, &request->needed);
    const struct txn *txn = txn_find(survival->engine, request->txn);
    if (is_one_of(call, " txspace.prepare ") && reply_starts_with(call, "+OK"))
        need_all(survival, &request->needed);
    if (is_one_of(call, " txspace.commit ") && reply_starts_with(call, "+OK"))
        need(&request->needed, &debtor->needed);
    if (!debtor->is_unsynced || !txn || !txn_is_working(txn) ||
        !(is_one_of(call, " exec txspace.with ") || command_is_statement(call->command)))
        return find_loss(survival, call->session, &request->needed);
    need(&debtor->needed, &request->needed);
    return NULL;
}

const char *survival_check_message(struct survival *survival, const struct session *session) {
    struct shift *needed = &request_of(survival, session)->needed;
    need_all(survival, needed);
    return find_loss(survival, session, needed);
}
