#include "txn/entries/obstacles.h"

#include "txn/isolation/predicate_locks.h"

struct obstacle obstacle_at_draft(const struct space_access *access, struct bytes id) {
    struct lock *lock = lock_find_entry(access->view.key_lock, id);
    if (lock && (lock->held & MODE_BIT(MODE_EXCLUSIVE)))
        return (struct obstacle){lock, access->claim.mode};
    return (struct obstacle){access->view.key_lock, MODE_INTENT_SHARED};
}

struct obstacle obstacle_at_entry(const struct space_access *access, const struct entry *entry) {
    struct lock *key_lock = access->view.key_lock;
    if (!key_lock || access->has_whole_space)
        return (struct obstacle){0};
    bool is_lost = view_has_lost(&access->view, entry) && lane_is_committed(entry->lane);
    if (is_lost && access->claim.style != REQUEST_BYSTANDER) {
        struct lock *keeper = predicate_locks_find_keeper(
            key_lock, entry, &access->statement->txn->owner, KEEPER_OTHER);
        bool is_on_entry = keeper && keeper->kind == LOCK_ON_ENTRY;
        return (struct obstacle){keeper, is_on_entry ? MODE_EXCLUSIVE : MODE_INTENT_EXCLUSIVE,
                                 .keeps_expired = true};
    }
    struct lock *lock = lock_find_entry(key_lock, entry_id(entry));
    if (locking_is_free(access->statement, lock, access->claim))
        return (struct obstacle){0};
    return (struct obstacle){lock, access->claim.mode};
}
