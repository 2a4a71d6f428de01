#include "rdb/input.h"

#include "base/number.h"
#include "rdb/format.h"

#include <errno.h>
#include <liblzf/lzf.h>
#include <limits.h>

uint64_t rdb_read_unsigned(struct decoder *decoder, size_t size) {
    struct bytes raw = decode_raw(decoder, size);
    uint64_t value = 0;
    for (size_t i = raw.size; i > 0; i--)
        value = value << 8 | (uint8_t)raw.data[i - 1];
    return value;
}

int64_t rdb_read_signed(struct decoder *decoder, size_t size) {
    uint64_t sign = UINT64_C(1) << (size * 8 - 1);
    return (int64_t)((rdb_read_unsigned(decoder, size) ^ sign) - sign);
}

uint64_t rdb_read_high_first(struct decoder *decoder, size_t size) {
    return __builtin_bswap64(rdb_read_unsigned(decoder, size)) >> (64 - size * 8);
}

static uint64_t finish_length(struct decoder *decoder, uint8_t first) {
    if (first < RDB_LENGTH_14_BITS)
        return first;
    if (first < RDB_LENGTH_32_BITS)
        return (uint64_t)(first - RDB_LENGTH_14_BITS) << 8 | decode_byte(decoder);
    rdb_require(decoder, first <= RDB_LENGTH_64_BITS);
    return rdb_read_high_first(decoder, first == RDB_LENGTH_32_BITS ? 4 : 8);
}

uint64_t rdb_read_length(struct decoder *decoder) {
    return finish_length(decoder, decode_byte(decoder));
}

/* The room grows only while the data proves to need more, whatever size it claims. */
static bool inflate(struct bytes compressed, size_t size, struct buffer *room) {
    for (size_t guess = compressed.size * 4;; guess *= 4) {
        size_t tried = guess < size ? guess : size;
        errno = 0;
        room->size = 0;
        room->size = lzf_decompress(compressed.data, (unsigned)compressed.size,
                                    buffer_reserve(room, tried), (unsigned)tried);
        if (room->size > 0 || errno != E2BIG || tried == size)
            return room->size == size;
    }
}

static struct bytes read_compressed(struct rdb_input *input, struct buffer *room) {
    struct decoder *decoder = &input->decoder;
    uint64_t compressed_size = rdb_read_length(decoder);
    uint64_t size = rdb_read_length(decoder);
    struct bytes compressed = decode_raw(decoder, compressed_size);
    if (!rdb_require(decoder, compressed.size > 0 && compressed.size <= UINT_MAX &&
                                  size <= UINT_MAX && size <= input->inflation_left) ||
        !rdb_require(decoder, inflate(compressed, size, room)))
        return (struct bytes){0};
    input->inflation_left -= size;
    return buffer_bytes(room);
}

struct bytes rdb_read_string(struct rdb_input *input, struct buffer *room) {
    struct decoder *decoder = &input->decoder;
    uint8_t first = decode_byte(decoder);
    if (first == RDB_LZF)
        return read_compressed(input, room);
    if (first < RDB_INT_8_BITS || first > RDB_INT_32_BITS)
        return decode_raw(decoder, finish_length(decoder, first));
    room->size = 0;
    return number_format_int(rdb_read_signed(decoder, (size_t)1 << (first - RDB_INT_8_BITS)),
                             buffer_reserve(room, NUMBER_TEXT_SIZE));
}
