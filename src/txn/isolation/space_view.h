/* Which versions in a space a transaction sees, when it waits for nobody. */
#pragma once

#include "txn/control/txn.h"

struct space_view {
    const struct txn *txn;
    struct space *space;
    struct lock *key_lock; /* or NULL */
    bool is_dirty;
    uint64_t name; /* see shown_versions_name; only view_version needs it */
};

/* The draft of this version's entry, or NULL. */
static inline struct entry_draft *view_draft(const struct space *space, const struct entry *entry) {
    return entry->lane <= LANE_QUEUED ? NULL : space_find_draft(space, entry_id(entry));
}

/* The version of one of the space's entries, as a client is to see it. It counts as shown. */
static inline uint64_t view_version(const struct space_view *view, const struct entry *entry) {
    const struct version_floor *floor = &view->space->version_floor;
    bool sees_newest = view->is_dirty || floor->owner == view->txn;
    return shown_versions_note(
        &view->txn->engine->shown_versions, view->name,
        entry_version(entry, sees_newest ? floor->newest : floor->committed));
}

/* Whether its time is up, and the transaction did not have it locked at that moment. */
bool view_has_lost(const struct space_view *view, const struct entry *entry);

/* Lets walks through the ready and queued lanes leave out entries that the view has lost, and with
 * `minds_keepers` that no other transaction keeps either. False if none are overdue. */
bool view_find_lapse(const struct space_view *view, bool minds_keepers, struct btree_lapse *lapse);

/* Hidden entries are shown too. */
bool view_shows(const struct space_view *view, const struct entry *entry);

/* The version of that id which it shows, or NULL. */
struct entry *view_find(const struct space_view *view, struct bytes id, uint64_t hash);

bool view_is_empty(const struct space_view *view);

/* Whether the space exists. */
bool view_has_substance(const struct space_view *view);

/* Visits every entry that it shows, in no particular order, until the visitor returns false. The
 * space must not change meanwhile. Returns false if it was stopped. */
bool view_each(const struct space_view *view, bool (*visit)(void *context, struct entry *entry),
               void *context);
