/* The versions in some lanes that match a template, one by one in the order of the reply. The space
 * must not change meanwhile. */
#pragma once

#include "space/lane_walk.h"

struct matches {
    const struct plan *plan;
    struct lane_source {
        struct lane_walk walk;
        struct ranked_entry head;
        bool is_stale; /* the head has been given out, or not yet looked for */
    } sources[INDEXED_LANES];
    size_t source_count;
    /* A heap of those that no walk gives in order. */
    struct ranked_entry *loose;
    size_t loose_count;
    size_t loose_capacity;
    size_t wasted; /* candidates that did not match, or had to be sorted */
};

void matches_begin(struct matches *matches, const struct space *space, const struct plan *plan,
                   lane_set lanes, uint64_t first_order);

/* Offers a candidate from outside those lanes. */
void matches_add(struct matches *matches, struct entry *entry);

struct entry *matches_next(struct matches *matches);

void matches_end(struct matches *matches);
