#include "rdb/payload.h"

#include "base/number.h"
#include "rdb/annotations.h"
#include "rdb/format.h"
#include "rdb/value.h"
#include "store/string_value.h"
#include "store/zset.h"

#include <liblzf/lzf.h>

enum {
    FOOTER_SIZE = RDB_VERSION_SIZE + RDB_CHECKSUM_SIZE,
    /* Compression is tried on longer strings, and kept if it saves this much. */
    LONGEST_PLAIN_STRING = 20,
    LEAST_SAVING = 4,
};

/* Compressed, 40 equal elements fit in a byte, and each of them takes 40 bytes here. */
enum { FREE_ELEMENTS = 2 << 20, ELEMENTS_PER_BYTE = 2 };

static void write_unsigned(struct buffer *payload, uint64_t value, size_t size) {
    for (size_t i = 0; i < size; i++)
        buffer_append_byte(payload, (uint8_t)(value >> i * 8));
}

static void write_length(struct buffer *payload, uint64_t length) {
    if (length < 1 << 6) {
        write_unsigned(payload, length, 1);
    } else if (length < 1 << 14) {
        write_unsigned(payload, RDB_LENGTH_14_BITS | length >> 8, 1);
        write_unsigned(payload, length, 1);
    } else {
        size_t size = length <= UINT32_MAX ? 4 : 8;
        buffer_append_byte(payload, size == 4 ? RDB_LENGTH_32_BITS : RDB_LENGTH_64_BITS);
        write_unsigned(payload, __builtin_bswap64(length << (64 - size * 8)), size);
    }
}

static bool write_as_integer(struct buffer *payload, struct bytes text) {
    int64_t number = 0;
    if (!number_parse_int(text, &number))
        return false;
    for (int form = RDB_INT_8_BITS; form <= RDB_INT_32_BITS; form++) {
        size_t size = (size_t)1 << (form - RDB_INT_8_BITS);
        int64_t bound = INT64_C(1) << (size * 8 - 1);
        if (number >= -bound && number < bound) {
            buffer_append_byte(payload, form);
            write_unsigned(payload, (uint64_t)number, size);
            return true;
        }
    }
    return false;
}

static bool write_compressed(struct buffer *payload, struct bytes text) {
    if (text.size <= LONGEST_PLAIN_STRING)
        return false;
    struct buffer room = {0};
    room.size = lzf_compress(text.data, (unsigned)text.size, buffer_reserve(&room, text.size),
                             (unsigned)text.size - LEAST_SAVING);
    bool is_smaller = room.size > 0;
    if (is_smaller) {
        buffer_append_byte(payload, RDB_LZF);
        write_length(payload, room.size);
        write_length(payload, text.size);
        buffer_append(payload, buffer_bytes(&room));
    }
    buffer_free(&room);
    return is_smaller;
}

static void write_string(struct buffer *payload, struct bytes text) {
    if (write_as_integer(payload, text) || write_compressed(payload, text))
        return;
    write_length(payload, text.size);
    buffer_append(payload, text);
}

static void write_score(struct buffer *payload, double score) {
    uint64_t bits = 0;
    memcpy(&bits, &score, sizeof bits);
    write_unsigned(payload, bits, sizeof bits);
}

static void write_collection(struct buffer *payload, const struct object *collection) {
    write_length(payload, collection_count(collection));
    struct collection_cursor cursor = collection_seek(collection, 0);
    for (struct element element; collection_next(&cursor, &element);) {
        write_string(payload, element.name);
        if (collection->type == TYPE_HASH)
            write_string(payload, element.value);
        if (collection->type == TYPE_ZSET)
            write_score(payload, zset_score(element));
    }
}

void payload_write(const struct object *value, struct buffer *payload) {
    static const enum rdb_type types[] = {[TYPE_STRING] = RDB_STRING,
                                          [TYPE_LIST] = RDB_LIST,
                                          [TYPE_HASH] = RDB_HASH,
                                          [TYPE_SET] = RDB_SET,
                                          [TYPE_ZSET] = RDB_ZSET};
    payload->size = 0;
    write_unsigned(payload, types[value->type], 1);
    if (value->type == TYPE_STRING)
        write_string(payload, string_get(value));
    else
        write_collection(payload, value);
    write_unsigned(payload, RDB_WRITTEN_VERSION, RDB_VERSION_SIZE);
    write_unsigned(payload, rdb_checksum(buffer_bytes(payload)), RDB_CHECKSUM_SIZE);
}

bool payload_is_intact(struct bytes payload) {
    if (payload.size < FOOTER_SIZE)
        return false;
    struct decoder footer = {{payload.data + payload.size - FOOTER_SIZE, FOOTER_SIZE}};
    return rdb_read_unsigned(&footer, RDB_VERSION_SIZE) <= RDB_HIGHEST_VERSION &&
           rdb_read_unsigned(&footer, RDB_CHECKSUM_SIZE) ==
               rdb_checksum((struct bytes){payload.data, payload.size - RDB_CHECKSUM_SIZE});
}

struct object *payload_read(struct bytes payload) {
    if (payload.size < FOOTER_SIZE)
        return NULL;
    struct rdb_input input = {{{payload.data, payload.size - FOOTER_SIZE}},
                              STRING_MAX_SIZE,
                              FREE_ELEMENTS + ELEMENTS_PER_BYTE * payload.size};
    struct decoder footer = {{payload.data + payload.size - FOOTER_SIZE, FOOTER_SIZE}};
    input.is_valkey = rdb_read_unsigned(&footer, RDB_VERSION_SIZE) >= RDB_FIRST_VALKEY_VERSION;
    uint8_t type = decode_byte(&input.decoder);
    while (!input.is_valkey && (type == RDB_KEY_METADATA || type == RDB_NO_EVICTION)) {
        rdb_skip_annotation(&input, type);
        type = decode_byte(&input.decoder);
    }
    return rdb_read_value(&input, type);
}
