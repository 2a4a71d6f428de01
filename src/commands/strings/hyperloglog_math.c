#include "commands/strings/hyperloglog_math.h"

#include <endian.h>
#include <math.h>

enum { HIGHEST_RANK = 64 - HLL_INDEX_BITS + 1 };

/* Austin Appleby's MurmurHash64A, with the seed that Redis's format fixes. */
static uint64_t murmur_hash(struct bytes text) {
    const uint64_t multiplier = 0xc6a4a7935bd1e995;
    uint64_t hash = 0xadc83b19 ^ (text.size * multiplier);
    size_t at = 0;
    for (; text.size - at >= sizeof hash; at += sizeof hash) {
        uint64_t word = 0;
        memcpy(&word, text.data + at, sizeof word);
        word = le64toh(word) * multiplier;
        hash = (hash ^ (word ^ word >> 47) * multiplier) * multiplier;
    }
    if (at < text.size) {
        uint64_t rest = 0;
        memcpy(&rest, text.data + at, text.size - at);
        hash = (hash ^ le64toh(rest)) * multiplier;
    }
    hash = (hash ^ hash >> 47) * multiplier;
    return hash ^ hash >> 47;
}

struct hll_offer hll_offer_of(struct bytes element) {
    uint64_t hash = murmur_hash(element);
    uint64_t rest = hash >> HLL_INDEX_BITS;
    return (struct hll_offer){hash % HLL_REGISTERS,
                              (uint8_t)(rest ? __builtin_ctzll(rest) + 1 : HIGHEST_RANK)};
}

/* The estimator and its two series are from Otmar Ertl, "New cardinality estimation algorithms for
 * HyperLogLog sketches" (2017). This one corrects for the share of registers that are empty. */
static double sigma(double share) {
    if (share == 1)
        return INFINITY;
    double sum = share;
    double weight = 1;
    double before = -1;
    while (sum != before) {
        before = sum;
        share *= share;
        sum += share * weight;
        weight *= 2;
    }
    return sum;
}

/* This one takes the share of those that are not full. */
static double tau(double share) {
    if (share == 0 || share == 1)
        return 0;
    double sum = 1 - share;
    double weight = 1;
    double before = -1;
    while (sum != before) {
        before = sum;
        share = sqrt(share);
        weight /= 2;
        sum -= (1 - share) * (1 - share) * weight;
    }
    return sum / 3;
}

int64_t hll_estimate(const struct hll_registers *registers) {
    /* Neighbours are often equal, and would wait for one another's counter. */
    enum { LANES = 4 };
    uint16_t lanes[LANES][64] = {0};
    for (size_t i = 0; i < HLL_REGISTERS; i++)
        lanes[i % LANES][registers->ranks[i]]++;
    double counts[HIGHEST_RANK + 1] = {0};
    for (size_t lane = 0; lane < LANES; lane++)
        for (size_t rank = 0; rank <= HIGHEST_RANK; rank++)
            counts[rank] += lanes[lane][rank];

    const double all = HLL_REGISTERS;
    double sum = all * tau((all - counts[HIGHEST_RANK]) / all);
    for (size_t rank = HIGHEST_RANK - 1; rank > 0; rank--)
        sum = (sum + counts[rank]) / 2;
    sum += all * sigma(counts[0] / all);
    double estimate = sum > 0 ? 0.5 / M_LN2 * all * all / sum : INFINITY;
    return estimate < 0x1p63 ? llround(estimate) : INT64_MAX;
}
