/* Every version of an entry is in exactly one lane of its space, and each index keeps its lanes
 * apart too. A command walks only the lanes that can hold something for it, so that entries which
 * are taken, delayed or stuck behind their group cost it nothing. */
#pragma once

#include "base/btree.h"
#include "space/entry.h"

enum lane {
    LANE_READY,       /* committed, and free for any taker */
    LANE_QUEUED,      /* committed, but it is not its turn in its group */
    LANE_SHADOW,      /* committed, and changed or taken by an open transaction */
    LANE_UNCOMMITTED, /* written by an open transaction */
    /* These two match only by id, so no index has them. */
    LANE_HIDDEN,
    LANE_HIDDEN_UNCOMMITTED,
    LANE_COUNT,
};

enum { INDEXED_LANES = LANE_HIDDEN };

typedef unsigned lane_set;

#define LANE_BIT(lane) (1U << (lane))

static inline bool lane_is_committed(enum lane lane) {
    return lane != LANE_UNCOMMITTED && lane != LANE_HIDDEN_UNCOMMITTED;
}

/* Write order. Versions of one entry that are there at the same time go by version. */
static inline int entry_compare_places(const void *entry, const void *other) {
    const struct entry *a = entry;
    const struct entry *b = other;
    if (a->order != b->order)
        return a->order < b->order ? -1 : 1;
    if (a->version != b->version)
        return a->version < b->version ? -1 : 1;
    return ((uintptr_t)a > (uintptr_t)b) - ((uintptr_t)a < (uintptr_t)b);
}

/* The order of a tree of entries, in the terms of struct btree_probe. */
struct entry_order {
    uint64_t (*key)(const void *context, const struct entry *entry);
    int (*compare)(const void *context, const struct entry *entry, const struct entry *other);
    const void *context;
};

/* Where in a lane of the space the entries from `order` on begin. */
static inline size_t lane_position(const struct btree *lane, uint64_t order) {
    return order > 0 ? btree_lower_bound(lane, &(struct btree_probe){.key = order}) : 0;
}
