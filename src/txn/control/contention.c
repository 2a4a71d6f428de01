#include "txn/control/contention.h"

#include "lock/deadlock.h"
#include "lock/hold.h"
#include "lock/queue.h"
#include "txn/control/commit.h"

enum { MOST_NAMED = 8, KEPT_DEADLOCKS = 32 };

struct blocker_walk {
    const struct lock_request *request;
    txn_visitor *visit;
    void *context;
};

static bool visit_holder(void *context, struct lock_owner *owner) {
    const struct blocker_walk *walk = context;
    return walk->visit(walk->context, txn_of_owner(owner));
}

static bool visit_waiter(void *context, struct lock_owner *owner) {
    const struct blocker_walk *walk = context;
    const struct hold *hold = lock_hold_of(walk->request->lock, owner);
    bool was_visited = hold && (hold->modes & mode_conflicts(walk->request->mode));
    return was_visited || visit_holder(context, owner);
}

void contention_each_blocker(const struct txn *txn, txn_visitor *visit, void *context) {
    struct blocker_walk walk = {&txn->owner.request, visit, context};
    if (walk.request->lock && lock_each_holder_in_the_way(walk.request, visit_holder, &walk))
        lock_each_waiter_in_the_way(walk.request, visit_waiter, &walk);
}

struct naming {
    const struct viewer *viewer;
    struct buffer text;
    size_t count;
};

static bool add_name(void *context, const struct txn *txn) {
    struct naming *naming = context;
    if (naming->count++ == MOST_NAMED) {
        buffer_printf(&naming->text, " and more");
        return false;
    }
    buffer_printf(&naming->text, "%s", naming->count > 1 ? ", " : "");
    char room[TXN_ID_SIZE];
    struct bytes id = txn_format_id(txn->id, room);
    if (!txn_is_explicit(txn) || txn->is_implicit)
        buffer_printf(&naming->text, "a command outside a transaction");
    else if (!viewer_sees(naming->viewer, txn->user))
        buffer_printf(&naming->text, "another user's transaction");
    else if (txn->name.size > 0)
        buffer_printf(&naming->text, "%.*s (%.*s)", BYTES_SHOWN(id), BYTES_SHOWN(txn->name));
    else
        buffer_printf(&naming->text, "%.*s", BYTES_SHOWN(id));
    return true;
}

static void describe_lock(const struct lock *lock, struct buffer *text) {
    if (lock->kind == LOCK_ON_ENTRY)
        buffer_printf(text, "entry '%.*s' of ", BYTES_SHOWN(lock_name(lock)));
    else if (lock->kind == LOCK_ON_KEY)
        buffer_printf(text, "key ");
    else
        buffer_printf(text, "a template on ");
    buffer_printf(text, "'%.*s'", BYTES_SHOWN(lock_name(lock->key)));
}

void contention_fail_locked(struct statement *statement) {
    struct naming naming = {statement->viewer};
    const struct lock *lock = statement->txn->owner.request.lock;
    if (lock) {
        describe_lock(lock, &naming.text);
        buffer_printf(&naming.text, " is locked by ");
        contention_each_blocker(statement->txn, add_name, &naming);
    }
    /* A pause keeps the holder from ending, or else this statement from going on. */
    if (statement->engine->is_paused && naming.count == 0) {
        naming.text.size = 0;
        buffer_printf(&naming.text, "CLIENT PAUSE holds back writes");
    }
    statement->txn->is_excused |= statement->engine->is_paused;
    statement->engine->stats.lock_timeouts++;
    statement_fail(
        statement, "LOCKED %s; %sretry, or wait longer", naming.text.data,
        txn_is_explicit(statement->txn) && !statement->txn->is_implicit ? "roll back and " : "");
    buffer_free(&naming.text);
    lock_dequeue(&statement->txn->owner);
}

static bool is_likelier_victim(const struct txn *a, const struct txn *b) {
    /* These two differ only in a partition. */
    if (a->is_implicit != b->is_implicit && txn_is_explicit(a) && txn_is_explicit(b))
        return b->is_implicit;
    if (a->birth != b->birth && txn_is_explicit(a) && txn_is_explicit(b))
        return a->birth > b->birth;
    return a->id != b->id ? a->id > b->id : a->statement.arrival > b->statement.arrival;
}

static struct txn *choose_victim(const struct lock_owner *last) {
    struct txn *victim = txn_of_owner(last);
    for (const struct lock_owner *member = last; member; member = member->search.reached_from) {
        if (is_likelier_victim(txn_of_owner(member), victim))
            victim = txn_of_owner(member);
    }
    return victim;
}

static void forget_oldest(struct engine *engine) {
    struct deadlock *oldest = CHAIN_ITEM(engine->deadlocks.last, struct deadlock, link);
    chain_remove(&engine->deadlocks, &oldest->link);
    engine->deadlock_count--;
    memory_free(oldest);
}

/* A `cycle` has a varint for each member, each before the one that waits for it: its id, or 0 for a
 * command outside a transaction. */
static void remember(struct engine *engine, struct bytes cycle, uint64_t victim) {
    size_t count = 0;
    for (struct decoder ids = {cycle}; ids.rest.size > 0 && !ids.failed;)
        count += decode_varint(&ids) != 0;
    struct deadlock *deadlock = memory_alloc(sizeof *deadlock + count * sizeof(uint64_t));
    *deadlock = (struct deadlock){.time = engine->now, .victim = victim, .count = count};
    for (struct decoder ids = {cycle}; count > 0;) {
        uint64_t id = decode_varint(&ids);
        if (id != 0)
            deadlock->cycle[--count] = id;
    }
    chain_insert(&engine->deadlocks, &deadlock->link, engine->deadlocks.first);
    if (++engine->deadlock_count > KEPT_DEADLOCKS)
        forget_oldest(engine);
    engine->stats.deadlocks++;
}

void contention_abort_for_cycle(struct txn *victim, struct bytes cycle) {
    remember(victim->engine, cycle, victim->id);
    struct naming naming = {victim->statement.viewer};
    describe_lock(victim->owner.request.lock, &naming.text);
    buffer_printf(&naming.text, " in a cycle with ");
    for (struct decoder ids = {cycle}; ids.rest.size > 0 && !ids.failed;) {
        /* One that has no part in this partition is known only by its id. */
        const struct txn stranger = {.id = decode_varint(&ids)};
        const struct txn *member = txn_find(victim->engine, stranger.id);
        if (member != victim && !add_name(&naming, member ? member : &stranger))
            break;
    }
    statement_fail(&victim->statement,
                   "DEADLOCK the transaction was aborted as it waited for %s; roll back and retry",
                   naming.text.data);
    buffer_free(&naming.text);
    commit_abort(victim, ABORT_DEADLOCK);
}

static void abort_victim(struct txn *victim, const struct lock_owner *last) {
    struct buffer cycle = {0};
    for (const struct lock_owner *member = last; member; member = member->search.reached_from)
        encode_varint(&cycle, txn_of_owner(member)->id);
    contention_abort_for_cycle(victim, buffer_bytes(&cycle));
    buffer_free(&cycle);
}

void contention_break_deadlocks(struct statement *statement) {
    const struct lock_owner *last = NULL;
    while ((last = lock_find_cycle(&statement->txn->owner))) {
        struct txn *victim = choose_victim(last);
        if (txn_is_explicit(victim))
            abort_victim(victim, last);
        else
            statement_let_go(&victim->statement);
    }
}

void contention_forget_deadlocks(struct engine *engine) {
    while (engine->deadlock_count > 0)
        forget_oldest(engine);
}
