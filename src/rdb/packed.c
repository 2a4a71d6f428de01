/*   ziplist   size (4 bytes), offset of the last item (4), count (2), items, END
 *             An item is the size of the one before it, a form, and what the form calls for.
 *   listpack  size (4), count (2), items, END
 *             An item is a form, what the form calls for, and the size of these two.
 *   intset    size of a member (4), count (4), members
 *   zipmap    count of pairs (1), pairs, END
 *             A pair is a size and a field; then a size, a count of spare bytes, a value and those.
 */
#include "rdb/packed.h"

#include "rdb/input.h"

/* In a ziplist or zipmap: the size is in the next four bytes. */
enum { LONG_SIZE = 0xfe };

enum ziplist_form {
    ZIPLIST_TEXT_14_BITS = 0x40,
    ZIPLIST_TEXT_32_BITS = 0x80,
    ZIPLIST_INT_16_BITS = 0xc0,
    ZIPLIST_INT_32_BITS = 0xd0,
    ZIPLIST_INT_64_BITS = 0xe0,
    ZIPLIST_INT_24_BITS = 0xf0,
    ZIPLIST_ZERO = 0xf1, /* and so on up to twelve */
    ZIPLIST_INT_8_BITS = 0xfe,
};

struct packed_reader packed_open(enum packed_format format, struct bytes data) {
    struct packed_reader reader = {.decoder = {data}, .format = format};
    struct decoder *decoder = &reader.decoder;
    if (format == PACKED_INTSET) {
        size_t size = rdb_read_unsigned(decoder, 4);
        rdb_require(decoder, size == 2 || size == 4 || size == 8);
        reader.integer_size = size;
        reader.declared = rdb_read_unsigned(decoder, 4);
    } else if (format == PACKED_ZIPMAP) {
        uint64_t pairs = decode_byte(decoder);
        reader.declared = pairs < LONG_SIZE ? pairs * 2 : UINT64_MAX;
    } else {
        rdb_require(decoder, rdb_read_unsigned(decoder, 4) == data.size);
        if (format == PACKED_ZIPLIST)
            decode_raw(decoder, 4);
        uint64_t count = rdb_read_unsigned(decoder, 2);
        reader.declared = count < PACKED_MANY_ITEMS ? count : UINT64_MAX;
    }
    return reader;
}

static size_t read_size(struct decoder *decoder) {
    uint8_t first = decode_byte(decoder);
    rdb_require(decoder, first != PACKED_END);
    return first < LONG_SIZE ? first : rdb_read_unsigned(decoder, 4);
}

static int64_t read_ziplist_integer(struct decoder *decoder, uint8_t form) {
    switch (form) {
    case ZIPLIST_INT_8_BITS:
        return rdb_read_signed(decoder, 1);
    case ZIPLIST_INT_16_BITS:
        return rdb_read_signed(decoder, 2);
    case ZIPLIST_INT_24_BITS:
        return rdb_read_signed(decoder, 3);
    case ZIPLIST_INT_32_BITS:
        return rdb_read_signed(decoder, 4);
    case ZIPLIST_INT_64_BITS:
        return rdb_read_signed(decoder, 8);
    default:
        rdb_require(decoder, form >= ZIPLIST_ZERO && form != PACKED_END);
        return form - ZIPLIST_ZERO;
    }
}

static struct bytes read_ziplist_item(struct decoder *decoder, char *room) {
    read_size(decoder);
    uint8_t form = decode_byte(decoder);
    if (form < ZIPLIST_TEXT_14_BITS)
        return decode_raw(decoder, form);
    if (form < ZIPLIST_TEXT_32_BITS)
        return decode_raw(decoder,
                          (size_t)(form - ZIPLIST_TEXT_14_BITS) << 8 | decode_byte(decoder));
    if (form < ZIPLIST_INT_16_BITS)
        return decode_raw(decoder, rdb_read_high_first(decoder, 4));
    return number_format_int(read_ziplist_integer(decoder, form), room);
}

static struct bytes read_listpack_content(struct decoder *decoder, char *room) {
    uint8_t form = decode_byte(decoder);
    if (form < LISTPACK_TEXT_6_BITS)
        return number_format_int(form, room);
    if (form < LISTPACK_INT_13_BITS)
        return decode_raw(decoder, (size_t)(form - LISTPACK_TEXT_6_BITS));
    if (form < LISTPACK_TEXT_12_BITS) {
        int bits = (form - LISTPACK_INT_13_BITS) << 8 | decode_byte(decoder);
        return number_format_int(bits < 1 << 12 ? bits : bits - (1 << 13), room);
    }
    if (form < LISTPACK_TEXT_32_BITS)
        return decode_raw(decoder,
                          (size_t)(form - LISTPACK_TEXT_12_BITS) << 8 | decode_byte(decoder));
    if (form == LISTPACK_TEXT_32_BITS)
        return decode_raw(decoder, rdb_read_unsigned(decoder, 4));
    rdb_require(decoder, form <= LISTPACK_INT_64_BITS);
    size_t size = form < LISTPACK_INT_64_BITS ? (size_t)(form - LISTPACK_INT_16_BITS) + 2 : 8;
    return number_format_int(rdb_read_signed(decoder, size), room);
}

static struct bytes read_listpack_item(struct decoder *decoder, char *room) {
    size_t before = decoder->rest.size;
    struct bytes item = read_listpack_content(decoder, room);
    size_t size = before - decoder->rest.size;
    decode_raw(decoder, listpack_trailer_size(size));
    return item;
}

static struct bytes read_zipmap_item(struct decoder *decoder, bool is_value) {
    size_t size = read_size(decoder);
    size_t spare = is_value ? decode_byte(decoder) : 0;
    struct bytes item = decode_raw(decoder, size);
    decode_raw(decoder, spare);
    return item;
}

static bool is_at_end(const struct packed_reader *reader) {
    struct bytes rest = reader->decoder.rest;
    if (reader->format == PACKED_INTSET)
        return rest.size == 0;
    return rest.size == 1 && (uint8_t)rest.data[0] == PACKED_END;
}

bool packed_next(struct packed_reader *reader, struct bytes *item, char room[NUMBER_TEXT_SIZE]) {
    struct decoder *decoder = &reader->decoder;
    if (decoder->failed || is_at_end(reader)) {
        rdb_require(decoder, reader->declared == UINT64_MAX || reader->declared == reader->count);
        return false;
    }
    if (reader->format == PACKED_ZIPLIST)
        *item = read_ziplist_item(decoder, room);
    else if (reader->format == PACKED_LISTPACK)
        *item = read_listpack_item(decoder, room);
    else if (reader->format == PACKED_ZIPMAP)
        *item = read_zipmap_item(decoder, reader->count % 2 == 1);
    else
        *item = number_format_int(rdb_read_signed(decoder, reader->integer_size), room);
    reader->count++;
    return !decoder->failed;
}
