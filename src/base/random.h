/* Seeded pseudo-random numbers for sampling and tests. Not for secrets. */
#pragma once

#include <stdint.h>

/* Any state is a valid seed. */
struct random {
    uint64_t state;
};

uint64_t random_next(struct random *random);

/* A number from 0 to bound - 1; bound is not 0. */
uint64_t random_below(struct random *random, uint64_t bound);
