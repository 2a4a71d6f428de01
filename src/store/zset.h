/* Sorted sets. Reading and removing are in store/collection.h. No score is NaN. */
#pragma once

#include "store/collection.h"

/* What commands store for a score: as in a small sorted set of Redis, -0 becomes 0. */
static inline double zset_stored_score(double score) {
    return score == 0 ? 0 : score;
}

/* Returns whether the member is new. If it has that score already, nothing changes. */
bool zset_put(struct edit *edit, struct bytes member, double score);

/* How many members have a score below `score`, or with `or_equal` not above it. */
size_t zset_count_below_score(const struct object *zset, double score, bool or_equal);

/* The same for names. It means something only if all scores are equal. */
size_t zset_count_below_name(const struct object *zset, struct bytes name, bool or_equal);
