#include "probe.h"

#include "base/hash.h"
#include "lock/hold.h"
#include "session/dispatch.h"
#include "space/space.h"
#include "trace.h"
#include "txn/control/txn.h"
#include "txn/isolation/expiry.h"
#include "txn/isolation/predicate_locks.h"

enum { MOST_WAITERS = 32 };

/* Every step asks after each transaction, so this is quicker than the engine's careful way. */
static uint64_t id_of(const char *txn) {
    uint64_t id = 0;
    for (const char *digit = txn[0] ? txn + 2 : txn; *digit; digit++)
        id = 10 * id + (uint64_t)(*digit - '0');
    return id;
}

static const struct txn *find_txn(const struct engine *engine, uint64_t id) {
    CHAIN_EACH (txn, &engine->open_txns, struct txn, in_engine) {
        if (txn->id == id)
            return txn;
    }
    return NULL;
}

enum fate probe_fate(const struct engine *engine, const char *txn) {
    uint64_t id = id_of(txn);
    const struct txn *open = find_txn(engine, id);
    if (open && open->state == TXN_PREPARED)
        return IS_PREPARED;
    if (open)
        return open->state == TXN_ACTIVE ? IS_ACTIVE : IS_FAILED;
    switch (outcomes_abort_cause(&engine->outcomes, id)) {
    case ABORT_LEASE:
        return LOST_LEASE;
    case ABORT_DEADLOCK:
        return LOST_DEADLOCK;
    case ABORT_FLUSH:
        return LOST_TO_FLUSH;
    default:
        return HAS_ENDED;
    }
}

uint64_t probe_losses(const struct engine *engine) {
    const uint64_t *aborts = engine->stats.aborts;
    return aborts[ABORT_LEASE] + aborts[ABORT_DEADLOCK] + aborts[ABORT_FLUSH];
}

static const struct object *find(const struct engine *engine, int database, const char *key) {
    return database_find(engine->databases[database], bytes_of(key), hash_bytes(bytes_of(key)));
}

int64_t probe_key_deadline(const struct engine *engine, int database, const char *key) {
    const struct object *object = find(engine, database, key);
    return object ? object_deadline(object) : 0;
}

struct probed_key probe_key(const struct engine *engine, int database, const char *key) {
    const struct object *object = find(engine, database, key);
    const struct space *space = space_of(object);
    if (!object || (space && space->is_hollow))
        return (struct probed_key){0};
    return (struct probed_key){true, space ? (int)space->entries.count : 0,
                               object_deadline(object)};
}

struct probed_entry probe_entry(const struct engine *engine, int database, const char *key,
                                const char *id) {
    const struct space *space = space_of(find(engine, database, key));
    const struct entry *entry =
        space ? space_find(space, bytes_of(id), hash_bytes(bytes_of(id))) : NULL;
    if (!entry)
        return (struct probed_entry){0};
    return (struct probed_entry){true, entry_is_hidden(entry), entry_meta(entry).expires,
                                 entry_meta(entry).due, (int)entry_meta(entry).attempts};
}

bool probe_has_delayed_draft(const struct engine *engine, int database, const char *key,
                             const char *id, int64_t due) {
    const struct space *space = space_of(find(engine, database, key));
    for (size_t i = 0; space && i < space->lanes[LANE_HIDDEN_UNCOMMITTED].count; i++) {
        const struct entry *version = btree_at(&space->lanes[LANE_HIDDEN_UNCOMMITTED], i).value;
        if (entry_delay_end(version) == due && bytes_equal(entry_id(version), bytes_of(id)))
            return true;
    }
    return false;
}

static int strength_of(mode_set modes) {
    if (modes & MODES_STRONG)
        return modes & MODE_BIT(MODE_EXCLUSIVE) ? 3 : 2;
    return (modes & MODES_SHARED) != 0;
}

int probe_locks(const struct engine *engine, const char *txn, struct probed_lock *locks, int room) {
    int count = 0;
    CHAIN_EACH (hold, &find_txn(engine, id_of(txn))->owner.holds, struct hold, in_owner) {
        const struct lock *lock = hold->lock;
        if (!(hold->modes & MODES_ASKED) || lock->kind == LOCK_ON_CHANGE)
            continue;
        REQUIRE(count < room, "the model has no room for another lock");
        locks[count++] = (struct probed_lock){
            .database = lock->key->database,
            .key = lock_name(lock->key),
            .id = lock->kind == LOCK_ON_ENTRY ? lock_name(lock) : (struct bytes){0},
            .is_template = lock->kind == LOCK_ON_TEMPLATE,
            .strength = strength_of(hold->modes),
        };
    }
    return count;
}

bool probe_has_line(const struct engine *engine) {
    for (int i = 0; i < engine->database_count; i++) {
        CHAIN_EACH (space, &engine->databases[i]->spaces, struct space, in_database) {
            if (space->line)
                return true;
        }
    }
    return false;
}

bool probe_waits_for_template(const struct session *session) {
    const struct lock_request *request =
        &suspension_statement(session->suspension)->txn->owner.request;
    return request->lock && (request->lock->kind >= LOCK_ON_TEMPLATE || request->is_restless);
}

bool probe_waits_for_lock(const struct session *session) {
    return suspension_statement(session->suspension)->txn->owner.request.lock != NULL;
}

static const struct txn *txn_of(const struct engine *engine, const struct session *session,
                                const char *txn) {
    return session->suspension ? suspension_statement(session->suspension)->txn
                               : find_txn(engine, id_of(txn));
}

bool probe_keeps_entry(const struct engine *engine, const struct session *session, const char *txn,
                       int database, const char *key, const char *id) {
    const struct txn *holder = txn_of(engine, session, txn);
    const struct space *space = space_of(find(engine, database, key));
    const struct entry *entry = space ? table_get(&space->entries, bytes_of(id)) : NULL;
    struct lock *key_lock = lock_find_key(&engine->locks, database, bytes_of(key));
    return holder && entry &&
           predicate_locks_find_keeper(key_lock, entry, &holder->owner, KEEPER_OWN);
}

bool probe_holds_key(const struct engine *engine, const struct session *session, const char *txn,
                     int database, const char *key) {
    const struct txn *holder = txn_of(engine, session, txn);
    return holder &&
           lock_hold_of(lock_find_key(&engine->locks, database, bytes_of(key)), &holder->owner);
}

void probe_sweep(struct engine *engine, int database, const char *key) {
    struct space *space = space_of(find(engine, database, key));
    if (space)
        expiry_sweep(engine, space);
}

static bool conflict(mode_set held, enum lock_mode asked) {
    static const int strengths[MODE_COUNT] = {
        [MODE_SHARED] = 1,
        [MODE_UPGRADABLE] = 2,
        [MODE_EXCLUSIVE] = 3,
        [MODE_FROZEN] = 1,
        [MODE_PRESENCE] = 1,
        [MODE_INTENT_SHARED] = 1,
        [MODE_INTENT_UPGRADABLE] = 2,
        [MODE_INTENT_EXCLUSIVE] = 3,
    };
    for (enum lock_mode mode = 0; mode < MODE_COUNT; mode++) {
        bool are_intents = mode >= MODE_PRESENCE && asked >= MODE_PRESENCE;
        if ((held & MODE_BIT(mode)) && !are_intents && strengths[mode] + strengths[asked] >= 4)
            return true;
    }
    return false;
}

struct graph {
    int count;
    const struct lock_owner *waiters[MOST_WAITERS];
    unsigned awaited[MOST_WAITERS]; /* for each, the set of waiters that it waits for */
};

static unsigned bit_of(const struct graph *graph, const struct lock_owner *owner) {
    for (int i = 0; i < graph->count; i++) {
        if (graph->waiters[i] == owner)
            return 1U << i;
    }
    return 0;
}

static void add_edges(struct graph *graph, int waiter) {
    const struct lock_request *request = &graph->waiters[waiter]->request;
    bool is_held_up = false;
    CHAIN_EACH (hold, &request->lock->holds, struct hold, in_lock) {
        if (hold->owner != graph->waiters[waiter] && conflict(hold->modes, request->mode)) {
            graph->awaited[waiter] |= bit_of(graph, hold->owner);
            is_held_up = true;
        }
    }
    bool is_exempt = request->is_upgrade || request->style == REQUEST_BYSTANDER;
    CHAIN_EACH (earlier, &request->lock->annex->queue, struct lock_request, link) {
        if (earlier == request || is_exempt)
            break;
        if (conflict(MODE_BIT(earlier->mode), request->mode)) {
            graph->awaited[waiter] |=
                bit_of(graph, CONTAINER_OF(earlier, struct lock_owner, request));
            is_held_up = true;
        }
    }
    REQUIRE(is_held_up && !request->is_woken, "lock table: a request for '%.*s' waits for nobody",
            BYTES_SHOWN(lock_name(request->lock)));
}

static void check_holds(const struct lock_owner *owner) {
    CHAIN_EACH (hold, &owner->holds, struct hold, in_owner) {
        CHAIN_EACH (other, &hold->lock->holds, struct hold, in_lock) {
            for (enum lock_mode mode = 0; other != hold && mode < MODE_COUNT; mode++)
                REQUIRE(!(hold->modes & MODE_BIT(mode)) || !conflict(other->modes, mode),
                        "lock table: holders of '%.*s' conflict",
                        BYTES_SHOWN(lock_name(hold->lock)));
        }
    }
}

void probe_check_locks(const struct engine *engine) {
    struct graph graph = {0};
    CHAIN_EACH (statement, &engine->suspended, struct statement, in_suspended) {
        check_holds(&statement->txn->owner);
        if (statement->txn->owner.request.lock && graph.count < MOST_WAITERS)
            graph.waiters[graph.count++] = &statement->txn->owner;
    }
    for (int i = 0; i < graph.count; i++)
        add_edges(&graph, i);
    for (int via = 0; via < graph.count; via++) {
        for (int i = 0; i < graph.count; i++)
            graph.awaited[i] |= (graph.awaited[i] & (1U << via)) ? graph.awaited[via] : 0;
    }
    for (int i = 0; i < graph.count; i++)
        REQUIRE(!(graph.awaited[i] & (1U << i)), "lock table: a cycle through '%.*s' is unbroken",
                BYTES_SHOWN(lock_name(graph.waiters[i]->request.lock)));
}
