/* The SplitMix64 generator of Steele, Lea and Flood. */
#include "base/random.h"

#include <stdbool.h>

uint64_t random_next(struct random *random) {
    random->state += 0x9e3779b97f4a7c15;
    uint64_t word = random->state;
    word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9;
    word = (word ^ word >> 27) * 0x94d049bb133111eb;
    return word ^ word >> 31;
}

uint64_t random_below(struct random *random, uint64_t bound) {
    for (;;) {
        uint64_t word = random_next(random);
        uint64_t number = word % bound;
        bool in_whole_run = word - number <= UINT64_MAX - (bound - 1);
        if (in_whole_run)
            return number;
    }
}
