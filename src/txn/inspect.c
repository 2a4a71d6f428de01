#include "txn/inspect.h"

#include "lock/hold.h"
#include "lock/queue.h"
#include "space/state_walk.h"
#include "txn/state/waiters.h"

struct space_summary inspect_space(const struct engine *engine, int database, struct bytes key,
                                   const struct space *space) {
    return (struct space_summary){
        .database = database,
        .key = key,
        .space = space,
        .entries = space ? space->entries.count : 0,
        .taken = space ? space->taken_count : 0,
        .delayed = space ? space->lanes[LANE_HIDDEN].count : 0,
        .waiters = waiters_count(engine, database, key),
        .counts = space ? space->counts : (struct space_counts){0},
    };
}

int64_t inspect_oldest_ready(const struct engine *engine, const struct space *space) {
    if (!space)
        return 0;
    struct state_walk walk;
    state_walk_begin(&walk, space, STATE_BIT(STATE_READY), 0, NULL);
    const struct entry *oldest = state_walk_next(&walk);
    return oldest ? entry_age(oldest, engine->now) : 0;
}

void inspect_each_space(const struct engine *engine,
                        bool (*visit)(void *context, const struct space_summary *summary),
                        void *context) {
    for (int i = 0; i < engine->database_count; i++) {
        CHAIN_EACH (space, &engine->databases[i]->spaces, struct space, in_database) {
            struct space_summary summary = inspect_space(engine, i, space->key, space);
            if (!space->is_hollow && !visit(context, &summary))
                return;
        }
    }
}

static bool is_listed(const struct hold *hold) {
    return hold->lock->kind != LOCK_ON_CHANGE && (hold->modes & MODES_ASKED);
}

struct lock_walk {
    int64_t now;
    lock_summary_visitor *visit;
    void *context;
};

static int64_t age_since(const struct lock_walk *walk, int64_t since) {
    return walk->now > since ? walk->now - since : 0;
}

static void visit_lock(void *context, void *item) {
    struct lock_walk *walk = context;
    const struct lock *lock = item;
    CHAIN_EACH (hold, &lock->holds, struct hold, in_lock) {
        if (is_listed(hold))
            walk->visit(walk->context,
                        &(struct lock_summary){lock, txn_of_owner(hold->owner),
                                               mode_name(hold->modes & MODES_ASKED), true,
                                               age_since(walk, hold_since(hold))});
    }
    CHAIN_EACH (request, &lock->annex->queue, struct lock_request, link) {
        walk->visit(walk->context,
                    &(struct lock_summary){lock, txn_of_owner(lock_requester(request)),
                                           mode_name(MODE_BIT(request->mode)), false,
                                           age_since(walk, request->since)});
    }
    table_each(&lock->annex->entries, visit_lock, walk);
    table_each(&lock->annex->predicates, visit_lock, walk);
}

void inspect_each_lock(const struct engine *engine, int database, const struct bytes *key,
                       lock_summary_visitor *visit, void *context) {
    struct lock_walk walk = {engine->now, visit, context};
    struct lock *lock = key ? lock_find_key(&engine->locks, database, *key) : NULL;
    if (lock)
        visit_lock(&walk, lock);
    for (int i = 0; !key && i < engine->database_count; i++)
        table_each(&engine->locks.keys[i], visit_lock, &walk);
}

size_t inspect_lock_count(const struct txn *txn, size_t most) {
    size_t count = 0;
    CHAIN_EACH (hold, &txn->owner.holds, struct hold, in_owner) {
        if (count == most)
            break;
        count += is_listed(hold);
    }
    return count;
}
