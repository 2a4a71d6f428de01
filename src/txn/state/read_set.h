/* What a transaction has seen and privately changed in each space that is OPTIMISTIC or has no
 * locking. txn/entries/overlay.h fills it in and applies it. */
#pragma once

#include "txn/state/txn_state.h"

struct read_set_entry {
    struct overlay *overlay;
    struct link link;
    struct link in_written;
    bool was_written;
    uint64_t statement; /* that first saw it */
    uint64_t version;   /* when first seen; 0 if it was absent; UINT64_MAX if it has come since */
    struct absence *absence; /* see txn/state/absences.h */
    struct link in_absence;
    struct read_set_state state;
    size_t id_size;
    char id[];
};

struct overlay {
    struct link link;
    struct space *space; /* referenced */
    uint64_t generation;
    struct space *stand_in; /* an empty one, for when its key has none; or NULL */
    struct space *sieved;   /* the one that has its sieves, referenced; or NULL */
    int database;
    struct bytes key;
    bool is_applied;
    struct table read_set;
    struct chain in_order;
    struct chain written; /* those that have, or have had, a private version */
};

struct overlay *overlay_find(const struct txn *txn, const struct space *space);

/* The one with changes whose space another has deleted, renamed or redefined, so that it can only
 * end in CONFLICT; or NULL. `space` is what the key holds now, or NULL. */
struct overlay *overlay_find_adrift(const struct txn *txn, int database, struct bytes key,
                                    const struct space *space);

/* `overlay` may be NULL. */
static inline struct read_set_entry *read_set_find(const struct overlay *overlay, struct bytes id) {
    return overlay ? table_get(&overlay->read_set, id) : NULL;
}

static inline struct bytes read_set_id(const struct read_set_entry *seen) {
    return (struct bytes){seen->id, seen->id_size};
}

/* Takes and drops no reference to either version. */
void read_set_change(struct read_set_entry *seen, struct read_set_state state);

/* Whether its private version is hidden. That is on no agenda, and no lock concerns it, so a delay
 * that it has inherited ends by the clock alone. */
static inline bool read_set_hides(const struct read_set_entry *seen, int64_t now) {
    int64_t end = entry_delay_end(seen->state.newest);
    return end != 0 ? now <= end : entry_is_hidden(seen->state.newest);
}

/* The steady time at which the next such delay ends, or INT64_MAX. */
int64_t overlay_next_delay_end(const struct txn *txn);

/* The transaction has none for that space yet. */
struct overlay *overlay_open(struct txn *txn, struct space *space, int database, struct bytes key);

/* For a walk of the space through the overlay: its sieves are to be there. NULL drops them. */
void overlay_keep_sieves_in(struct overlay *overlay, struct space *space);

bool overlay_has_changes(const struct overlay *overlay);

/* Whether anything in it is to be locked and validated at commit. */
bool overlay_has_checks(const struct overlay *overlay);

/* Forgets what only the current statement has seen, when its run has been undone. */
void overlay_forget_run(struct txn *txn);

void overlay_free_all(struct txn *txn);
