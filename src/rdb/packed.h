/* The four formats in which Redis packs a small collection into one string. */
#pragma once

#include "base/codec.h"
#include "base/number.h"

enum packed_format { PACKED_ZIPLIST, PACKED_LISTPACK, PACKED_INTSET, PACKED_ZIPMAP };

enum { PACKED_END = 0xff, PACKED_MANY_ITEMS = 0xffff };

/* Forms below the first of these are the integers from 0 to 127. */
enum listpack_form {
    LISTPACK_TEXT_6_BITS = 0x80,
    LISTPACK_INT_13_BITS = 0xc0,
    LISTPACK_TEXT_12_BITS = 0xe0,
    LISTPACK_TEXT_32_BITS = 0xf0,
    LISTPACK_INT_16_BITS,
    LISTPACK_INT_24_BITS,
    LISTPACK_INT_32_BITS,
    LISTPACK_INT_64_BITS,
};

/* A listpack's item ends with its size. That takes the room of a varint, but from two bytes on it
 * grows one value early. */
static inline size_t listpack_trailer_size(size_t size) {
    return size < 0x80 ? 1 : varint_size(size + 1);
}

/* Reads untrusted bytes from front to back, so it has no use for their links backwards. */
struct packed_reader {
    struct decoder decoder;
    enum packed_format format;
    size_t integer_size; /* of an intset's members */
    uint64_t declared;   /* how many items the header promises, or UINT64_MAX if it does not say */
    uint64_t count;      /* read so far */
};

struct packed_reader packed_open(enum packed_format format, struct bytes data);

/* Gives the next item, an integer as text in `room`. False at the end, after which `decoder.failed`
 * tells whether the data was malformed. */
bool packed_next(struct packed_reader *reader, struct bytes *item, char room[NUMBER_TEXT_SIZE]);
