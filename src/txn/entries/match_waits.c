#include "txn/entries/match_waits.h"

#include "space/throttle.h"
#include "txn/entries/candidates.h"
#include "txn/state/waiters.h"

static bool is_held_back(const struct space_access *access, const struct query *query) {
    const struct space *space = access->view.space;
    return query_hands_out(query) && throttle_applies(space, access->settings) &&
           throttle_allowance(space, access->settings, access->statement->engine->steady) == 0;
}

/* A transaction with work of its own may see entries, or a space, that nobody else does. */
static void wait_for_throttle(const struct space_access *access) {
    struct statement *statement = access->statement;
    bool is_insider =
        access->is_private || statement->txn->undo_count > 0 || candidates_are_inside(access);
    waiters_enter_held_back(statement, access->database, access->key,
                            is_insider ? WAITER_INSIDER : WAITER_HELD_BACK,
                            throttle_end(access->view.space, access->settings));
}

/* Whether its turn can come without an entry entering the ready lane. A group with a limit keeps
 * one there that a serializable take gets only once it is the oldest. */
static bool has_turns_of_its_own(const struct space_access *access) {
    return candidates_are_inside(access) ||
           (access->settings->has_group_limit && access->level == LEVEL_SERIALIZABLE);
}

/* A statement that gives up locks, or leaves one queue for another, may have freed the key's. */
static void find_key_lock(struct space_access *access) {
    access->view.key_lock = locking_key(access->statement, access->database, access->key);
}

void match_waits_enter(struct space_access *access, const struct query *query) {
    find_key_lock(access);
    if (is_held_back(access, query)) {
        wait_for_throttle(access);
        return;
    }
    enum waiter_kind kind = query->takes ? WAITER_TAKER : WAITER_READER;
    if (!access->takes_locks)
        kind = WAITER_OBSERVER;
    else if (candidates_are_grouped(access, query) && has_turns_of_its_own(access))
        kind = WAITER_INSIDER;
    waiters_enter(access->statement, access->database, access->key, kind,
                  kind == WAITER_INSIDER ? NULL : &query->template);
}

static const char *find_own_barrier(const struct space_access *access, const struct query *query) {
    const struct statement *statement = access->statement;
    const struct hold *hold = lock_hold_of(access->view.key_lock, &statement->txn->owner);
    if (!hold)
        return NULL;
    if (hold->modes & MODES_WHOLE)
        return "the whole key";
    if (hold_template_count(hold) > 0)
        return "a template on it";
    bool has_id = query->template.has_id &&
                  locking_held(statement, lock_find_entry(hold->lock, query->template.id));
    return has_id ? "that ID" : NULL;
}

static bool lets_writers_in(struct space_access *access, const struct query *query) {
    find_key_lock(access);
    const char *barrier = find_own_barrier(access, query);
    return !barrier ||
           statement_fail(access->statement,
                          "ERR nobody could write a match to '%.*s', as this transaction has "
                          "locked %s; BLOCK before that, or not at all",
                          BYTES_SHOWN(access->key), barrier);
}

bool match_waits_begin(struct space_access *accesses, size_t count, const struct query *query,
                       struct lock *yield_to) {
    struct statement *statement = accesses->statement;
    if (!statement_wait_for_match(statement))
        return false;
    for (size_t i = 0; i < count; i++) {
        if (!lets_writers_in(&accesses[i], query))
            return false;
    }
    if (yield_to && query->takes) {
        if (!locking_check_upgrade(statement, yield_to->key, yield_to, MODE_EXCLUSIVE))
            return false;
        statement_wait_for_lock(statement, yield_to, MODE_EXCLUSIVE, REQUEST_YIELDING);
        waiters_seek(statement, &query->template);
    }
    for (size_t i = 0; i < count; i++)
        match_waits_enter(&accesses[i], query);
    return false;
}
