/* One element of a list, hash, set or sorted set. */
#pragma once

#include "base/bytes.h"

#include <stdint.h>

struct element {
    struct bytes name;  /* a list's element, a member or a field */
    struct bytes value; /* a field's value, or a score for zset_score; otherwise empty */
    int64_t deadline;   /* a field's, in Unix milliseconds; 0 if it has none */
};

typedef void element_visitor(void *context, struct element element);

static inline double zset_score(struct element element) {
    double score = 0;
    memcpy(&score, element.value.data, sizeof score);
    return score;
}
