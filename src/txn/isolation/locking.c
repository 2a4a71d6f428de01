#include "txn/isolation/locking.h"

#include "lock/cursor_locks.h"

#include <inttypes.h>

bool locking_outwait(struct statement *statement, struct lock *lock, enum lock_mode mode) {
    statement_wait_for_lock(statement, lock, mode, REQUEST_PLAIN);
    if (statement->state == STATEMENT_WAITING)
        lock_make_restless(&statement->txn->owner);
    return false;
}

static bool has_other_holders(const struct lock *lock, const struct hold *own) {
    return lock && lock_modes_of_others(lock, own) != 0;
}

bool locking_check_upgrade(struct statement *statement, const struct lock *key,
                           const struct lock *lock, enum lock_mode mode) {
    const struct txn *txn = statement->txn;
    if (txn->upgrade == UPGRADE_UNCHECKED || !(MODE_BIT(mode) & MODES_STRONG) || !key)
        return true;
    const struct hold *hold = lock_hold_of(lock, &txn->owner);
    mode_set held = hold_standing_modes(hold) |
                    (hold_settled_modes(lock_hold_of(key, &txn->owner)) & MODES_WHOLE);
    if (!(held & MODES_SHARED) || (held & MODES_STRONG) ||
        (txn->upgrade == UPGRADE_LENIENT && !has_other_holders(lock, hold)))
        return true;
    return statement_fail(statement,
                          "NOUPGRADE a shared lock on '%.*s' may not be made stronger %s; read "
                          "with UPGRADABLE_READ",
                          BYTES_SHOWN(lock_name(key)),
                          txn->upgrade == UPGRADE_STRICT ? "under UPGRADE STRICT"
                                                         : "while others hold one too");
}

bool locking_check_frozen(struct statement *statement, const struct lock *key) {
    if (!key || !(key->held & MODE_BIT(MODE_FROZEN)))
        return true;
    mode_set held = locking_in_use(statement, key);
    if (!(held & MODE_BIT(MODE_FROZEN)) || (held & MODE_BIT(MODE_EXCLUSIVE)))
        return true;
    return statement_fail(statement,
                          "NOUPGRADE nobody may change '%.*s' while this transaction has it locked "
                          "SHARED; UNLOCK it, or lock it EXCLUSIVE",
                          BYTES_SHOWN(lock_name(key)));
}

bool locking_check_room(struct statement *statement, size_t count) {
    const struct txn *txn = statement->txn;
    int64_t limit = statement->engine->options.max_txn_locks;
    return !txn_is_explicit(txn) ||
           txn->owner.hold_count + txn->read_set_size + count <= (uint64_t)limit ||
           statement_fail(statement,
                          "ERR the transaction would hold more than max-txn-locks (%" PRId64
                          ") locks; split it into smaller ones",
                          limit);
}

static bool has_room_for(struct statement *statement, const struct lock *lock) {
    const struct txn *txn = statement->txn;
    bool is_near_limit = txn->owner.hold_count + txn->read_set_size >=
                         (uint64_t)statement->engine->options.max_txn_locks;
    return !is_near_limit || locking_held(statement, lock) || locking_check_room(statement, 1);
}

static void grant(struct statement *statement, struct lock *lock, struct claim claim) {
    struct lock_owner *owner = &statement->txn->owner;
    if (claim.is_for_cursor)
        lock_grant_to_cursor(lock, owner, claim.mode, statement->engine->now);
    else
        lock_grant(lock, owner, claim.mode, statement->engine->now);
}

bool locking_take_key(struct statement *statement, int database, struct bytes key,
                      struct lock **lock, struct claim claim) {
    if (!locking_check_upgrade(statement, *lock, *lock, claim.mode) ||
        !locking_pass(statement, *lock, claim))
        return false;
    if (!locking_holds(statement, claim.style))
        return true;
    if (!has_room_for(statement, *lock))
        return false;
    if (!*lock)
        *lock = lock_open_key(&statement->engine->locks, database, key);
    grant(statement, *lock, claim);
    return true;
}

bool locking_take_entry(struct statement *statement, int database, struct bytes key,
                        struct lock **key_lock, struct bytes id, struct claim claim) {
    struct lock *lock = lock_find_entry(*key_lock, id);
    if (!locking_check_upgrade(statement, *key_lock, lock, claim.mode) ||
        !locking_pass(statement, lock, claim))
        return false;
    if (!locking_holds(statement, claim.style))
        return true;
    if (!has_room_for(statement, lock))
        return false;
    if (!*key_lock)
        *key_lock = lock_open_key(&statement->engine->locks, database, key);
    grant(statement, lock ? lock : lock_open_part(*key_lock, LOCK_ON_ENTRY, id), claim);
    return true;
}

bool locking_escalate(struct statement *statement, int database, struct bytes key,
                      struct lock **lock, size_t count) {
    struct txn *txn = statement->txn;
    const struct hold *hold = lock_hold_of(*lock, &txn->owner);
    struct claim claim = {MODE_SHARED, REQUEST_PLAIN};
    /* An earlier run's escalation stands, or two runs could undo each other's locks for ever. */
    mode_set held =
        statement->has_escalated ? locking_held(statement, *lock) : hold_modes_in_use(hold);
    if (!(held & MODE_BIT(MODE_SHARED))) {
        count += hold ? hold_part_count(hold, MODE_SHARED) : 0;
        if (count <= (uint64_t)statement->engine->options.lock_escalation ||
            txn->upgrade != UPGRADE_UNCHECKED || !locking_is_free(statement, *lock, claim))
            return false;
        statement->has_escalated = true;
    }
    if (!*lock)
        *lock = lock_open_key(&statement->engine->locks, database, key);
    grant(statement, *lock, claim);
    return true;
}
