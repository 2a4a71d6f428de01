/* Strings as arrays of bits. Bit 0 is the highest bit of the first byte, and all bits past the end
 * read as 0. */
#pragma once

#include "commands/shared/index_range.h"
#include "service/call.h"

/* Parses argument `position` as the offset of a bit, or replies an error. With a `field_width`
 * other than 0, "#n" is the offset of the nth field of that width. */
bool bits_parse_offset(struct call *call, size_t position, unsigned field_width, uint64_t *offset);

/* Whether a string can hold the bit at `offset`; if not, replies an error. */
bool bits_check_offset(struct call *call, uint64_t offset);

/* Widths are from 1 to 64, and values lie in the lowest bits. */
uint64_t bits_get(struct bytes text, uint64_t offset, unsigned width);

/* Extends the string as far as needed. Returns whether it has changed. */
bool bits_put(struct edit *edit, uint64_t offset, unsigned width, uint64_t value);

/* In both, the range lies within the text. */
uint64_t bits_count(struct bytes text, struct index_range range);
/* The offset of the first such bit, or the end of the range. */
uint64_t bits_find(struct bytes text, struct index_range range, bool bit);
