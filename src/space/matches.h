/* The versions in some trees that match a template, one by one in the order of the reply. The space
 * must not change meanwhile. */
#pragma once

#include "space/lane_walk.h"

struct matches {
    const struct plan *plan;
    struct lane_source {
        struct lane_walk walk;
        struct ranked_entry head;
        bool is_stale; /* the head has been given out, or not yet looked for */
    } sources[INDEXED_LANES + 1];
    size_t source_count;
    /* A heap of those that no walk gives in order. */
    struct ranked_entry *loose;
    size_t loose_count;
    size_t loose_capacity;
    size_t wasted; /* candidates that did not match, or had to be sorted */
};

void matches_begin(struct matches *matches, const struct plan *plan);

/* Adds the candidates of a tree, before the first is asked for; see lane_walk_begin. There is room
 * for each lane and one more. */
void matches_add(struct matches *matches, const struct btree *tree, uint64_t first_order,
                 struct btree_lapse *lapse);

struct entry *matches_next(struct matches *matches);

void matches_end(struct matches *matches);
