#include "txn/isolation/space_view.h"

#include "lock/hold.h"
#include "space/agenda.h"
#include "txn/isolation/predicate_locks.h"

/* Committed entries were locked under the committed name, whatever a transaction calls it now. */
static struct lock *keeping_lock(const struct space_view *view) {
    const struct space *space = view->space;
    return space->database
               ? lock_find_key(&view->txn->engine->locks, space->database->number, space->key)
               : NULL;
}

bool view_has_lost(const struct space_view *view, const struct entry *entry) {
    return entry->has_meta && entry_has_expired(entry, view->txn->engine->now) &&
           !predicate_locks_find_keeper(keeping_lock(view), entry, &view->txn->owner, KEEPER_OWN);
}

static int64_t expiry_of(const void *entry) {
    int64_t expires = entry_meta(entry).expires;
    return expires != 0 ? expires : INT64_MAX;
}

/* No lock under a key is older than its owner's hold on the key, and holds are in order of age. */
bool view_find_lapse(const struct space_view *view, bool minds_keepers, struct btree_lapse *lapse) {
    int64_t now = view->txn->engine->now;
    if (!agenda_has_backlog(view->space, now))
        return false;
    const struct lock *lock = keeping_lock(view);
    const struct hold *hold = lock && minds_keepers
                                  ? CHAIN_ITEM(lock->holds.first, struct hold, in_lock)
                                  : lock_hold_of(lock, &view->txn->owner);
    int64_t since = hold ? hold_since(hold) : now;
    *lapse = (struct btree_lapse){expiry_of, since < now ? since : now, SIZE_MAX};
    return true;
}

bool view_shows(const struct space_view *view, const struct entry *entry) {
    const struct entry_draft *draft = view_draft(view->space, entry);
    if (draft && draft->owner == view->txn)
        return entry == draft->state.newest && !draft->state.is_taken;
    if (draft && view->is_dirty) {
        bool was_there = draft->committed && !draft->replaces_expired;
        if (entry != draft->state.newest || (draft->state.is_taken && !was_there))
            return false;
    } else if (!lane_is_committed(entry->lane)) {
        return false;
    }
    return !view_has_lost(view, entry);
}

struct entry *view_find(const struct space_view *view, struct bytes id, uint64_t hash) {
    if (!view->space)
        return NULL;
    const struct entry_draft *draft = space_find_draft(view->space, id);
    struct entry *entry = draft && (draft->owner == view->txn || view->is_dirty)
                              ? draft->state.newest
                              : space_find(view->space, id, hash);
    return entry && view_shows(view, entry) ? entry : NULL;
}

bool view_each(const struct space_view *view, bool (*visit)(void *context, struct entry *entry),
               void *context) {
    struct btree_lapse lapse;
    bool has_lapse = view_find_lapse(view, false, &lapse);
    for (enum lane lane = 0; lane < LANE_COUNT; lane++) {
        if (!lane_is_committed(lane) && view->txn->entry_drafts == 0 && !view->is_dirty)
            continue;
        const struct btree *tree = &view->space->lanes[lane];
        bool skips = has_lapse && lane <= LANE_QUEUED;
        struct btree_cursor cursor =
            btree_seek(tree, skips ? btree_skip_lapsed(tree, 0, tree->count, &lapse) : 0);
        for (const struct btree_item *item = NULL; (item = btree_next(&cursor));) {
            if (view_shows(view, item->value) && !visit(context, item->value))
                return false;
        }
    }
    return true;
}

static bool stop_at_once(void *context, struct entry *entry) {
    (void)context;
    (void)entry;
    return false;
}

bool view_is_empty(const struct space_view *view) {
    return view_each(view, stop_at_once, NULL);
}

bool view_has_substance(const struct space_view *view) {
    const struct space *space = view->space;
    bool sees_definition = space->definer && (space->definer == view->txn || view->is_dirty);
    return space->committed_settings || sees_definition || space->is_kept || !view_is_empty(view);
}
