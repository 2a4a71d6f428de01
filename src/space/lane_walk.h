/* The candidates that a plan finds in one lane: in the plan's order if it has none or its index
 * gives it, and otherwise in any. */
#pragma once

#include "space/plan.h"

struct lane_walk {
    const struct plan *plan;
    const struct btree *tree;
    struct btree_lapse *lapse; /* or NULL */
    struct span rest;          /* not yet begun */
    struct span missing;       /* of a descending walk: those without the field, which come last */
    /* The run in hand, walked in one of two ways. */
    struct btree_cursor cursor;
    size_t run_end;
    struct btree_stamp_walk *by_stamp;
};

/* `tree` is the plan's for some lane, or has the same order. `first_order` skips what comes before
 * it in write order, and needs a plan without an index. With `lapse`, expired entries may be left
 * out. */
void lane_walk_begin(struct lane_walk *walk, const struct plan *plan, const struct btree *tree,
                     uint64_t first_order, struct btree_lapse *lapse);
struct entry *lane_walk_next(struct lane_walk *walk);
void lane_walk_end(struct lane_walk *walk);
