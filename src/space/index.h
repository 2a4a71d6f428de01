/* Entries ordered by the values of some fields, ties in write order. Entries that lack a field are
 * in it too. It is built in slices, in write order, while the space goes on changing. */
#pragma once

#include "base/chain.h"
#include "space/lane.h"
#include "space/sort_value.h"

enum { INDEX_MAX_FIELDS = 8 };

struct index_fields {
    size_t count;
    struct bytes names[INDEX_MAX_FIELDS];
    /* The last field is ordered by its bytes, numbers too, which serves only PREFIX. Such an index
     * is always automatic, so this is not stored. */
    bool ends_in_bytes;
};

struct index {
    struct link link;
    struct index_fields fields;
    bool is_declared;
    int64_t last_used;
    uint64_t built_below; /* it has the entries that come before this in write order */
    struct btree lanes[INDEXED_LANES];
};

struct index *index_new(const struct index_fields *fields);
void index_free(struct index *index);

bool index_fields_equal(const struct index_fields *a, const struct index_fields *b);

static inline bool index_field_is_bytes(const struct index_fields *fields, size_t field) {
    return fields->ends_in_bytes && field == fields->count - 1;
}

/* As stored: the count, then the names. Decoding borrows from the input. */
void index_fields_encode(const struct index_fields *fields, struct buffer *buffer);
bool index_fields_decode(struct decoder *decoder, struct index_fields *fields);

static inline bool index_is_ready(const struct index *index) {
    return index->built_below == UINT64_MAX;
}

/* Adds about `budget` more entries from the space's lanes. */
void index_build(struct index *index, const struct btree lanes[LANE_COUNT], size_t budget);

/* Follows an entry from one lane to another; LANE_COUNT stands for none. */
void index_move(struct index *index, struct entry *entry, enum lane from, enum lane to);

struct entry_order index_order(const struct index *index);

enum index_side {
    SIDE_BEFORE,
    SIDE_AFTER,
    SIDE_AFTER_PREFIX, /* after all text that starts with the last value */
};

/* The position just beside the entries whose leading fields have these values, in a tree that has
 * the order of the index. */
size_t index_position(const struct index *index, const struct btree *tree,
                      const struct sort_value *values, size_t count, enum index_side side);
