/* The slot of a key, as in Redis Cluster. */
#pragma once

#include "base/bytes.h"

#include <stdint.h>

enum { SLOT_COUNT = 16384 };

/* What stands between the first { and the next }, unless that is nothing; else the whole key. */
struct bytes slot_tag(struct bytes key);

unsigned slot_of(struct bytes key);

enum { SLOT_SET_WORDS = SLOT_COUNT / 64 };

/* A zeroed one is empty. */
struct slot_set {
    uint64_t words[SLOT_SET_WORDS];
};

static inline bool slot_set_has(const struct slot_set *set, unsigned slot) {
    return set->words[slot / 64] >> slot % 64 & 1;
}

static inline void slot_set_add(struct slot_set *set, unsigned slot) {
    set->words[slot / 64] |= UINT64_C(1) << slot % 64;
}

static inline void slot_set_fill(struct slot_set *set) {
    memset(set, UINT8_MAX, sizeof *set);
}

struct slot_set slot_set_without(const struct slot_set *set, const struct slot_set *others);

/* Whether any slot is in both. */
bool slot_sets_meet(const struct slot_set *a, const struct slot_set *b);

static inline bool slot_set_is_empty(const struct slot_set *set) {
    return !slot_sets_meet(set, set);
}
