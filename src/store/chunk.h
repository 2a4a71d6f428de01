/* A run of a long list's elements, packed in one block. Private to the store.
 *
 * The elements' bytes lie end to end. After them comes a tag of one byte for each element, which
 * tells its form and its size, so a chunk can be read in both directions:
 *
 *   0 to 223     a text of that size
 *   224 + n      a decimal integer, as n bytes of its zigzag code, lowest first
 *   240 + n      a longer text, as the n bytes of a pointer to it
 *
 * A chunk is never empty, and one with more than one reference never changes. */
#pragma once

#include "base/number.h"

/* A chunk's *load* is its bytes, and more for each long text, as those make a copy slow. */
enum { CHUNK_MAX_LOAD = 2024 };

struct chunk {
    uint32_t references;
    uint16_t count;
    uint16_t size; /* of the elements, without their tags */
    uint16_t load;
    uint16_t capacity;
    size_t long_text_memory;
    char data[];
};

/* An element that is about to be stored or searched for. */
struct chunk_element {
    struct bytes text;
    uint8_t tag;
    char code[sizeof(uint64_t)]; /* if it is an integer */
};

struct chunk_element chunk_element_of(struct bytes text);

/* The elements from `first` up to but not including `end`. */
struct chunk_range {
    struct chunk *chunk;
    size_t first, end;
};

/* A place between two elements. */
struct chunk_cursor {
    const struct chunk *chunk;
    size_t index;
    size_t offset;
};

void chunk_retain(void *chunk);
void chunk_release(void *value);

static inline size_t chunk_memory(const struct chunk *chunk) {
    return sizeof *chunk + chunk->capacity + chunk->long_text_memory;
}

/* Both give a new chunk that has no reference yet. What goes into it must fit. */
struct chunk *chunk_new(const struct chunk_element *element);
struct chunk *chunk_join(const struct chunk_range *ranges, size_t count);

/* Whether `element` fits in the place of the range. */
bool chunk_has_room(struct chunk_range range, const struct chunk_element *element);

/* Trades a reference to the chunk for the only one to a chunk that has `element`, or if that is
 * NULL nothing, in the place of the range. With an element, the range has at most one. */
struct chunk *chunk_splice(struct chunk_range range, const struct chunk_element *element);

struct chunk_cursor chunk_seek(const struct chunk *chunk, size_t index);

/* Step over an element, which must be there. An integer is written out in `room`. */
struct bytes chunk_next(struct chunk_cursor *cursor, char room[NUMBER_TEXT_SIZE]);
struct bytes chunk_previous(struct chunk_cursor *cursor, char room[NUMBER_TEXT_SIZE]);

/* Whether the range has that element. If so, gives the index of the first such, or the last. */
bool chunk_find(struct chunk_range range, const struct chunk_element *element, bool from_end,
                size_t *index);
