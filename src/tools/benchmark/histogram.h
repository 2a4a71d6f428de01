/* Counts of durations, exact to one part in 128. A zeroed histogram is empty. */
#pragma once

#include <stdint.h>

enum { HISTOGRAM_PRECISION_BITS = 7 };

struct histogram {
    uint64_t counts[64 << HISTOGRAM_PRECISION_BITS];
    uint64_t total;
    uint64_t largest;
};

void histogram_add(struct histogram *histogram, uint64_t value);

/* The value that `share` of all, from 0 to 1, do not exceed; rounded up. */
uint64_t histogram_quantile(const struct histogram *histogram, double share);
