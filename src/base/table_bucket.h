/* The buckets of a table: a cache line of items, and beside each item a byte of its hash. A bucket
 * with too many items gives up its last slot to point to another. Items are kept without gaps. */
#pragma once

#include "base/table.h"

#include <endian.h>

enum { BUCKET_SLOTS = 7, BUCKET_LAST_SLOT = BUCKET_SLOTS - 1 };

struct bucket {
    uint8_t tags[BUCKET_SLOTS]; /* 0 where there is no item */
    uint8_t count : 7;
    uint8_t continues : 1;
    void *slots[BUCKET_SLOTS];
};

_Static_assert(sizeof(void *) != 8 || sizeof(struct bucket) == 64, "a bucket is a cache line");

static inline uint8_t bucket_tag(uint64_t hash) {
    uint8_t tag = (uint8_t)(hash >> 56);
    return tag ? tag : 1;
}

static inline struct bucket *bucket_next(const struct bucket *bucket) {
    return bucket->continues ? bucket->slots[BUCKET_LAST_SLOT] : NULL;
}

/* One bit for each slot that has `tag`; bucket_first_match names the slot of the lowest. */
static inline uint64_t bucket_matches(const struct bucket *bucket, uint8_t tag) {
    const uint64_t ones = 0x0001010101010101;
    const uint64_t low_bits = ones * 0x7f;
    uint64_t tags = 0;
    memcpy(&tags, bucket, sizeof tags);
    uint64_t difference = le64toh(tags) ^ (ones * tag);
    return ~(((difference & low_bits) + low_bits) | difference) & (ones * 0x80);
}

static inline unsigned bucket_first_match(uint64_t matches) {
    return (unsigned)__builtin_ctzll(matches) / 8;
}

/* The functions below take the first bucket of a chain. `overflows` counts the others. */
void bucket_add(struct bucket *bucket, void *item, uint8_t tag, size_t *overflows);
void bucket_replace(struct bucket *bucket, const void *item, uint8_t tag, void *successor);
void bucket_remove(struct bucket *bucket, const void *item, uint8_t tag, size_t *overflows);
void bucket_free_overflow(struct bucket *bucket, size_t *overflows);
void bucket_visit(const struct bucket *bucket, table_visitor *visit, void *context);
size_t bucket_count_items(const struct bucket *bucket);
void *bucket_item_at(const struct bucket *bucket, size_t position);
