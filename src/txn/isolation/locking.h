/* Taking locks on keys and entries for a statement, under the rules for upgrades and the limits. */
#pragma once

#include "lock/hold.h"
#include "lock/queue.h"
#include "txn/control/txn.h"

/* A lock as a command wants it. */
struct claim {
    enum lock_mode mode;
    enum request_style style; /* a bystander only waits, and holds nothing */
    bool is_for_cursor;       /* for cursor stability */
};

static inline enum lock_mode locking_mode_of(enum read_lock lock) {
    if (lock == READ_LOCK_NONE)
        return MODE_SHARED;
    return lock == READ_LOCK_UPGRADABLE ? MODE_UPGRADABLE : MODE_EXCLUSIVE;
}

/* The lock of a key, or NULL. It lasts until the statement's run ends or it waits. */
static inline struct lock *locking_key(const struct statement *statement, int database,
                                       struct bytes key) {
    return lock_find_key(&statement->engine->locks, database, key);
}

/* The modes that the statement's transaction has. `lock` may be NULL. */
static inline mode_set locking_held(const struct statement *statement, const struct lock *lock) {
    const struct hold *hold = lock ? lock_hold_of(lock, &statement->txn->owner) : NULL;
    return hold ? hold->modes : 0;
}

/* The same without what a statement that runs again has not yet come to. */
static inline mode_set locking_in_use(const struct statement *statement, const struct lock *lock) {
    return lock ? hold_modes_in_use(lock_hold_of(lock, &statement->txn->owner)) : 0;
}

/* Whether the claim could be had now. `lock` may be NULL. */
static inline bool locking_is_free(const struct statement *statement, const struct lock *lock,
                                   struct claim claim) {
    enum request_style style = statement->batch.has_released ? REQUEST_BYSTANDER : claim.style;
    return !lock || lock_allows(lock, &statement->txn->owner, claim.mode, style);
}

/* Whether claims of this style are really held. */
static inline bool locking_holds(const struct statement *statement, enum request_style style) {
    return !statement->is_probing && style != REQUEST_BYSTANDER;
}

/* Waits unless the claim could be had, and takes nothing. */
static inline bool locking_pass(struct statement *statement, struct lock *lock,
                                struct claim claim) {
    return locking_is_free(statement, lock, claim) ||
           statement_wait_for_lock(statement, lock, claim.mode, claim.style);
}

/* Waits for the holders of a lock, whoever else is in its queue; see lock_make_restless. */
bool locking_outwait(struct statement *statement, struct lock *lock, enum lock_mode mode);

/* Fails if the transaction's rule forbids going from what it holds to `mode`. For an entry, `lock`
 * may be NULL; for a key, it is `key` again. */
bool locking_check_upgrade(struct statement *statement, const struct lock *key,
                           const struct lock *lock, enum lock_mode mode);

/* Fails if the transaction has locked the space shared, by name. */
bool locking_check_frozen(struct statement *statement, const struct lock *key);

/* Fails if the transaction may not have `count` more locks. */
bool locking_check_room(struct statement *statement, size_t count);

/* `*lock` is the key's, or NULL, and is kept up to date. */
bool locking_take_key(struct statement *statement, int database, struct bytes key,
                      struct lock **lock, struct claim claim);

/* The same for an entry, once the like intent on its key has been passed. */
bool locking_take_entry(struct statement *statement, int database, struct bytes key,
                        struct lock **key_lock, struct bytes id, struct claim claim);

/* Whether the whole key is held shared, or has just been taken so because `count` more shared
 * entry or template locks would be too many. */
bool locking_escalate(struct statement *statement, int database, struct bytes key,
                      struct lock **lock, size_t count);
