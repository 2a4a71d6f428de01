/* A range of a sorted set as a request gives it: by rank, by score or by name. */
#pragma once

#include "commands/collections/collections.h"

enum range_kind { BY_RANK, BY_SCORE, BY_NAME };

struct range_bound {
    int64_t rank;
    double score;
    struct bytes name;
    int infinity; /* by name: -1 is before all names, 1 is after them all */
    bool is_excluded;
};

struct zset_range {
    enum range_kind kind;
    bool is_reversed; /* ranks count from the top, and other bounds come highest first */
    struct range_bound from;
    struct range_bound to;
};

/* Fills in the bounds from two arguments, or replies an error and returns false. */
bool zset_range_parse(struct call *call, size_t position, struct zset_range *range);

/* The ranks in the range, from the bottom. O(log n) by rank or score, O(log^2 n) by name. */
struct span zset_range_span(const struct zset_range *range, const struct object *zset);
