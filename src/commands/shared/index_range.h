/* The part of a string that two inclusive indexes select, in bytes or in bits. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* From `first` up to but not including `end`. */
struct index_range {
    uint64_t first;
    uint64_t end;
};

/* An index below 0 counts from the end, and one that is still before the start selects it. */
static inline struct index_range index_range_of(int64_t first, int64_t last, int64_t size) {
    if (first < 0)
        first = first < -size ? 0 : first + size;
    if (last < 0)
        last = last < -size ? 0 : last + size;
    if (last >= size)
        last = size - 1;
    if (first > last)
        return (struct index_range){0};
    return (struct index_range){(uint64_t)first, (uint64_t)last + 1};
}

/* GETRANGE and BITCOUNT find such a range empty even if both ends lie before the start. */
static inline bool index_range_is_backwards(int64_t first, int64_t last) {
    return first < 0 && last < first;
}
