/* A transaction's private work on a space that is OPTIMISTIC or has no locking.
 *
 * It notes the version of each entry that it sees, and keeps its changes to itself. At commit, or
 * when it needs the whole key, the overlay is applied: its entries are locked and checked, and then
 * changed as in any other space. */
#pragma once

#include "txn/entries/space_access.h"

struct sighting {
    struct link link;
    struct link in_written;
    bool was_written;
    uint64_t statement; /* that first saw it */
    uint64_t version;   /* when first seen; 0 if it was absent; UINT64_MAX if it has come since */
    struct absence *absence; /* see txn/state/absences.h */
    struct link in_absence;
    struct sighting_state state;
    size_t id_size;
    char id[];
};

struct overlay {
    struct link link;
    struct space *space; /* referenced */
    uint64_t generation;
    int database;
    struct bytes key;
    bool is_applied;
    struct table sightings;
    struct chain in_order;
    struct chain written; /* those that have, or have had, a private version */
};

struct overlay *overlay_find(const struct txn *txn, const struct space *space);

/* `overlay` may be NULL. */
static inline struct sighting *overlay_sighting(const struct overlay *overlay, struct bytes id) {
    return overlay ? table_get(&overlay->sightings, id) : NULL;
}

/* `entry` is NULL for an id that is absent. */
bool overlay_see(struct space_access *access, struct bytes id, const struct entry *entry);

/* The id has been seen. `entry` is NULL for a take. */
void overlay_change(struct space_access *access, struct bytes id, struct entry *entry);

/* Both may wait, or fail with CONFLICT. */
bool overlay_apply_to(struct statement *statement, const struct space *space);
bool overlay_apply_all(struct statement *statement);

/* For a change to `entry` (NULL if absent) that is not private, as the whole key has been locked.
 * Fails with CONFLICT if the transaction saw another version before that. */
bool overlay_allows_change(struct space_access *access, struct bytes id, const struct entry *entry);

bool overlay_has_changes(const struct overlay *overlay);

/* Forgets what only the current statement has seen, when its run has been undone. */
void overlay_forget_run(struct txn *txn);

void overlay_free_all(struct txn *txn);
