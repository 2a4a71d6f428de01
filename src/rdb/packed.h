/* The four formats in which Redis packs a small collection into one string. */
#pragma once

#include "base/codec.h"
#include "base/number.h"

enum packed_format { PACKED_ZIPLIST, PACKED_LISTPACK, PACKED_INTSET, PACKED_ZIPMAP };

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
