#include "rdb/output.h"

#include "base/number.h"
#include "rdb/format.h"

#include <liblzf/lzf.h>

/* Compression is tried on longer strings, and kept if it saves this much. */
enum { LONGEST_PLAIN_STRING = 20, LEAST_SAVING = 4 };

void rdb_write_unsigned(struct buffer *output, uint64_t value, size_t size) {
    for (size_t i = 0; i < size; i++)
        buffer_append_byte(output, (uint8_t)(value >> i * 8));
}

void rdb_write_length(struct buffer *output, uint64_t length) {
    if (length < 1 << 6) {
        rdb_write_unsigned(output, length, 1);
    } else if (length < 1 << 14) {
        rdb_write_unsigned(output, RDB_LENGTH_14_BITS | length >> 8, 1);
        rdb_write_unsigned(output, length, 1);
    } else {
        size_t size = length <= UINT32_MAX ? 4 : 8;
        buffer_append_byte(output, size == 4 ? RDB_LENGTH_32_BITS : RDB_LENGTH_64_BITS);
        rdb_write_unsigned(output, __builtin_bswap64(length << (64 - size * 8)), size);
    }
}

static bool write_as_integer(struct buffer *output, struct bytes text) {
    int64_t number = 0;
    if (!number_parse_int(text, &number))
        return false;
    for (int form = RDB_INT_8_BITS; form <= RDB_INT_32_BITS; form++) {
        size_t size = (size_t)1 << (form - RDB_INT_8_BITS);
        int64_t bound = INT64_C(1) << (size * 8 - 1);
        if (number >= -bound && number < bound) {
            buffer_append_byte(output, form);
            rdb_write_unsigned(output, (uint64_t)number, size);
            return true;
        }
    }
    return false;
}

static bool write_compressed(struct buffer *output, struct bytes text) {
    if (text.size <= LONGEST_PLAIN_STRING)
        return false;
    struct buffer room = {0};
    room.size = lzf_compress(text.data, (unsigned)text.size, buffer_reserve(&room, text.size),
                             (unsigned)text.size - LEAST_SAVING);
    bool is_smaller = room.size > 0;
    if (is_smaller) {
        buffer_append_byte(output, RDB_LZF);
        rdb_write_length(output, room.size);
        rdb_write_length(output, text.size);
        buffer_append(output, buffer_bytes(&room));
    }
    buffer_free(&room);
    return is_smaller;
}

void rdb_write_string(struct buffer *output, struct bytes text) {
    if (write_as_integer(output, text) || write_compressed(output, text))
        return;
    rdb_write_length(output, text.size);
    buffer_append(output, text);
}
