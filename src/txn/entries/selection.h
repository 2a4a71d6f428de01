/* Finding and locking the entries that a command is about. */
#pragma once

#include "space/template.h"
#include "txn/entries/ranks.h"
#include "txn/entries/space_access.h"

/* What to do about a locked match. */
enum on_locked { LOCKED_BY_DEFAULT, LOCKED_WAIT, LOCKED_SKIP };

struct query {
    struct template template;
    struct ordering ordering;
    size_t limit; /* not 0 */
    enum on_locked on_locked;
    bool takes;
    bool only_counts;
    bool has_version; /* with an id: anything else is a CONFLICT */
    uint64_t version;
    bool is_scan;
    uint64_t first_order; /* of a scan */
    bool is_stable;

    /* For one part of a query that a router makes of several. */
    const struct window *window; /* or NULL */
    bool only_looks;             /* it locks no entry and no template, and waits for none */
    bool may_find_none;          /* it waits for no match, though the statement may block */
};

/* Whether pauses, rates and groups apply to it. */
static inline bool query_hands_out(const struct query *query) {
    return query->takes && !query->template.has_id;
}

enum { SELECTION_ROOM = 16 };

/* Must not be moved. The entries last until the space is changed. */
struct selection {
    struct entry **entries; /* not filled in for a query that only counts */
    size_t count;
    size_t capacity;
    bool has_more;              /* of a scan */
    const struct entry *locked; /* if it only looks: the match that it would wait for next */
    struct entry *room[SELECTION_ROOM];
};

static inline void selection_init(struct selection *selection) {
    selection->entries = selection->room;
    selection->count = 0;
    selection->capacity = SELECTION_ROOM;
    selection->has_more = false;
    selection->locked = NULL;
}

/* Whether a walk that has come to `entry` has all that it wants. */
static inline bool selection_is_full(const struct selection *selection, size_t limit,
                                     const struct window *window, const struct entry *entry) {
    return selection->count >= limit &&
           !(window && window->keeps_ties && selection->count > 0 &&
             selection->entries[selection->count - 1]->order == entry->order);
}

/* If the statement may block, it waits for a first match. Free the selection in any case. */
bool selection_make(struct selection *selection, struct space_access *access,
                    const struct query *query);

/* For a query without an id, and an empty selection: the same without waiting for a match. It sets
 * `yield_to`, if that is NULL, to a lock for such a wait; see txn/entries/match_waits.h. */
bool selection_try(struct selection *selection, struct space_access *access,
                   const struct query *query, struct lock **yield_to);

void selection_free(struct selection *selection);

/* Locks one id, and finds its entry or NULL. */
bool selection_find(struct space_access *access, struct bytes id, uint64_t hash,
                    struct entry **entry);

/* Fails with CONFLICT unless there is an entry with that version. */
bool selection_check_version(struct space_access *access, struct bytes id,
                             const struct entry *entry, uint64_t version);
