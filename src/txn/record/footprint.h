/* What a record changes, roughly: so that replies about other things need not wait for it.
 *
 * Things are hashed to a fixed number of slots. Two that share a slot are taken for one another,
 * which can only make a reply wait longer. A key has three kinds of slot: one for changes to the
 * key as a whole, one for changes to any of its entries, and one for each entry. */
#pragma once

#include "base/buffer.h"
#include "base/hash.h"

enum { FOOTPRINT_SLOTS = 1 << 14 };

typedef uint16_t footprint_slot;

/* A zeroed one is empty. It may hold more than its record still changes, but never less. */
struct footprint {
    bool is_wanted;      /* without this, any key makes it general */
    bool is_general;     /* the record may change anything */
    uint64_t target;     /* footprint_name of the record's target */
    struct buffer slots; /* of footprint_slot */
};

static inline uint64_t footprint_name(int database, uint64_t key_hash) {
    return key_hash + 2 * (uint64_t)database;
}

static inline footprint_slot footprint_slot_of_key(uint64_t name) {
    return name % FOOTPRINT_SLOTS;
}

static inline footprint_slot footprint_slot_of_entries(uint64_t name) {
    return (name ^ 1) % FOOTPRINT_SLOTS;
}

static inline footprint_slot footprint_slot_of_entry(uint64_t name, uint64_t id_hash) {
    return (name ^ id_hash >> 32) % FOOTPRINT_SLOTS;
}

static inline size_t footprint_count(const struct footprint *footprint) {
    return footprint->slots.size / sizeof(footprint_slot);
}

static inline const footprint_slot *footprint_slots(const struct footprint *footprint) {
    return (const void *)footprint->slots.data;
}

static inline void footprint_add(struct footprint *footprint, footprint_slot slot) {
    size_t count = footprint_count(footprint);
    footprint->is_general |= !footprint->is_wanted || count == FOOTPRINT_SLOTS;
    if (!footprint->is_general && (count == 0 || footprint_slots(footprint)[count - 1] != slot))
        buffer_append(&footprint->slots, (struct bytes){(const char *)&slot, sizeof slot});
}
