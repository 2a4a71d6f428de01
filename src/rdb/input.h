/* Numbers and strings from untrusted bytes in Redis's format. Any fault sets the decoder's `failed`
 * for good, and reads then give zeros. */
#pragma once

#include "base/codec.h"

/* Of `size` bytes, from 1 to 8. */
uint64_t rdb_read_unsigned(struct decoder *decoder, size_t size);
int64_t rdb_read_signed(struct decoder *decoder, size_t size);
uint64_t rdb_read_high_first(struct decoder *decoder, size_t size);

uint64_t rdb_read_length(struct decoder *decoder);

/* Returns whether the condition holds and nothing has failed. */
static inline bool rdb_require(struct decoder *decoder, bool condition) {
    decoder->failed |= !condition;
    return !decoder->failed;
}

struct rdb_input {
    struct decoder decoder;
    uint64_t inflation_left; /* how many more bytes may come out of compressed strings */
    uint64_t packed_left;    /* and how many more elements out of packed ones */
    bool is_valkey;          /* its later codes have Valkey's meanings, and not Redis's */
};

/* The text lies in the input, or else in `room`, whose contents it replaces. */
struct bytes rdb_read_string(struct rdb_input *input, struct buffer *room);
