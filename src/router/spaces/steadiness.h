/* How long a read without locks keeps trying to see several partitions at one moment. Each round
 * after a disturbed one has a barrier (txn/isolation/barriers.h), for twice as long as the last. */
#pragma once

#include "router/errands/outcome.h"
#include "txn/isolation/barriers.h"

struct steadiness {
    size_t rounds;
    uint64_t milliseconds; /* of the barrier; 0 in the first round */
};

/* For a read that has been disturbed. False if that has failed the errand. */
static inline bool steadiness_try_again(struct errand *errand, struct steadiness *steadiness) {
    enum { SHORTEST_MILLISECONDS = 32, MOST_ROUNDS = 16 };
    uint64_t next = steadiness->rounds == 0 ? SHORTEST_MILLISECONDS : 2 * steadiness->milliseconds;
    steadiness->milliseconds =
        next < LONGEST_BARRIER_MILLISECONDS ? next : LONGEST_BARRIER_MILLISECONDS;
    return ++steadiness->rounds < MOST_ROUNDS ||
           errand_fail(errand, "LOCKED the partitions kept changing during the read; retry, read "
                               "less at once, or read in a SERIALIZABLE transaction");
}
