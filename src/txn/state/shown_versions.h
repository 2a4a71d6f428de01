/* The highest version that clients have been shown under each name, whatever has become of its
 * space since. It has a fixed size, so an answer may be too high, but never too low. */
#pragma once

#include <stdint.h>

enum { SHOWN_VERSION_SLOTS = 1024 };

struct shown_versions {
    struct shown_slot {
        uint64_t name;
        uint64_t highest;
        uint64_t highest_of_others; /* of the names that had the slot before */
    } slots[SHOWN_VERSION_SLOTS];
};

/* A key in a database, as one number. */
static inline uint64_t shown_versions_name(int database, uint64_t key_hash) {
    return key_hash + (uint64_t)database;
}

/* From now on, any name may have shown `highest`. */
void shown_versions_reset(struct shown_versions *shown, uint64_t highest);

/* Returns the version. */
uint64_t shown_versions_note(struct shown_versions *shown, uint64_t name, uint64_t version);

uint64_t shown_versions_highest(const struct shown_versions *shown, uint64_t name);
