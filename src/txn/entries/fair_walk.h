/* For txn/entries/candidates.c: a walk in the order of a FAIR space's line (space/line.h). It
 * gathers contenders, as few as it can, and then sorts them by their groups' tickets. */
#pragma once

#include "txn/entries/walker.h"

/* A match that the walk may select, or that it has to wait for if it gets that far. */
struct contender {
    uint64_t ticket;
    struct entry *entry;
    struct obstacle obstacle;
};

/* A zeroed one has none. */
struct fair_walk {
    struct contender *contenders;
    size_t count;
    size_t capacity;
};

/* Gathers from the front of the line, before the walker's sources are opened. Returns the lanes
 * that those need not have. */
lane_set fair_walk_begin(struct fair_walk *walk, struct walker *walker);

/* Gathers the walker's matches too, and fills its selection. */
void fair_walk_finish(struct fair_walk *walk, struct walker *walker);
