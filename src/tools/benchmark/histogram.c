#include "tools/benchmark/histogram.h"

enum { SLOTS_PER_DOUBLING = 1 << HISTOGRAM_PRECISION_BITS };

/* A slot is a small floating-point number: how far the value was shifted, and what was left. */
static uint64_t slot_of(uint64_t value) {
    int shift = 63 - __builtin_clzll(value | SLOTS_PER_DOUBLING) - HISTOGRAM_PRECISION_BITS;
    return (uint64_t)shift * SLOTS_PER_DOUBLING + (value >> shift);
}

static uint64_t largest_in(uint64_t slot) {
    uint64_t shift = slot < SLOTS_PER_DOUBLING ? 0 : slot / SLOTS_PER_DOUBLING - 1;
    return ((slot - shift * SLOTS_PER_DOUBLING + 1) << shift) - 1;
}

void histogram_add(struct histogram *histogram, uint64_t value) {
    histogram->counts[slot_of(value)]++;
    histogram->total++;
    if (value > histogram->largest)
        histogram->largest = value;
}

uint64_t histogram_quantile(const struct histogram *histogram, double share) {
    uint64_t seen = 0;
    for (uint64_t slot = 0; slot < slot_of(histogram->largest); slot++) {
        seen += histogram->counts[slot];
        if (seen > 0 && (double)seen >= share * (double)histogram->total)
            return largest_in(slot);
    }
    return histogram->largest;
}
