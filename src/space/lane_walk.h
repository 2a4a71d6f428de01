/* The candidates that a plan finds in one lane: in the plan's order if it has none or its index
 * gives it, and otherwise in any. */
#pragma once

#include "space/plan.h"

struct lane_walk {
    const struct plan *plan;
    const struct btree *tree;
    enum lane lane;
    struct span rest;    /* not yet begun */
    struct span missing; /* of a descending walk: those without the field, which come last */
    /* The run in hand, walked in one of two ways. */
    struct btree_cursor cursor;
    size_t run_end;
    struct btree_stamp_walk *by_stamp;
};

/* `first_order` skips what comes before it in write order, and needs a plan without an index. */
void lane_walk_begin(struct lane_walk *walk, const struct space *space, const struct plan *plan,
                     enum lane lane, uint64_t first_order);
struct entry *lane_walk_next(struct lane_walk *walk);
void lane_walk_end(struct lane_walk *walk);
