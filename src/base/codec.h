/* The two building blocks of stored data: a varint (seven bits a byte, lowest first, the high bit
 * set on all but the last) and a string (its size as a varint, then its bytes). */
#pragma once

#include "base/buffer.h"

#include <stdint.h>

enum { VARINT_MAX_SIZE = 10 };

static inline size_t varint_size(uint64_t value) {
    size_t size = 1;
    for (; value >= 0x80; value >>= 7)
        size++;
    return size;
}

/* The put and get functions work on trusted memory and return the first byte after the value. */
static inline char *varint_put(char *target, uint64_t value) {
    for (; value >= 0x80; value >>= 7)
        *target++ = (char)(value | 0x80);
    *target++ = (char)value;
    return target;
}

static inline const char *varint_get(const char *source, uint64_t *value) {
    uint64_t result = 0;
    unsigned shift = 0;
    for (; *source & 0x80; shift += 7)
        result |= (uint64_t)(*source++ & 0x7f) << shift;
    *value = result | (uint64_t)*source << shift;
    return source + 1;
}

static inline size_t packed_size(struct bytes text) {
    return varint_size(text.size) + text.size;
}

static inline char *packed_put(char *target, struct bytes text) {
    return bytes_put(varint_put(target, text.size), text);
}

static inline const char *packed_get(const char *source, struct bytes *text) {
    uint64_t size = 0;
    text->data = varint_get(source, &size);
    text->size = size;
    return text->data + size;
}

static inline void encode_varint(struct buffer *buffer, uint64_t value) {
    buffer->size =
        (size_t)(varint_put(buffer_reserve(buffer, VARINT_MAX_SIZE), value) - buffer->data);
}

static inline void encode_string(struct buffer *buffer, struct bytes text) {
    encode_varint(buffer, text.size);
    buffer_append(buffer, text);
}

/* Reads untrusted bytes. After a read past the end, `failed` stays set and reads give zeros. */
struct decoder {
    struct bytes rest;
    bool failed;
};

struct bytes decode_raw(struct decoder *decoder, size_t size);
uint8_t decode_byte(struct decoder *decoder);
uint64_t decode_varint(struct decoder *decoder);
struct bytes decode_string(struct decoder *decoder);
