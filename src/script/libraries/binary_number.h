/* Numbers as bytes, for cmsgpack and struct. */
#pragma once

#include "base/bytes.h"

enum byte_order { BYTE_ORDER_LITTLE, BYTE_ORDER_BIG };

/* Beyond eight bytes, the high ones are written as zeros and are not read. */
static inline void binary_put(char *target, size_t size, enum byte_order order, uint64_t bits) {
    for (size_t i = 0; i < size; i++, bits >>= 8)
        target[order == BYTE_ORDER_LITTLE ? i : size - 1 - i] = (char)bits;
}

static inline uint64_t binary_get(struct bytes source, enum byte_order order) {
    uint64_t bits = 0;
    for (size_t i = 0; i < source.size; i++)
        bits = bits << 8 | (uint8_t)source.data[order == BYTE_ORDER_BIG ? i : source.size - 1 - i];
    return bits;
}

/* The bits of a two's complement number of `size` bytes. */
static inline double binary_to_signed(uint64_t bits, size_t size) {
    uint64_t sign = size > 0 && size < 8 ? (uint64_t)1 << (8 * size - 1) : 0;
    return (double)(int64_t)((bits ^ sign) - sign);
}

/* The bits of a float if `size` is 4, and else of a double. */
static inline double binary_to_real(uint64_t bits, size_t size) {
    union {
        uint32_t bits;
        float value;
    } narrow = {(uint32_t)bits};
    union {
        uint64_t bits;
        double value;
    } wide = {bits};
    return size == sizeof(float) ? narrow.value : wide.value;
}

static inline uint64_t binary_of_real(double value, size_t size) {
    union {
        float value;
        uint32_t bits;
    } narrow = {(float)value};
    union {
        double value;
        uint64_t bits;
    } wide = {value};
    return size == sizeof(float) ? narrow.bits : wide.bits;
}
