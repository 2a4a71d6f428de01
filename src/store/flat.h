/* A small collection, flat in its object's payload. Private to the store.
 *
 * The payload is a header, the texts of all elements end to end, and a table of where each text
 * ends, so that any position is reached in O(1). An element of a hash or sorted set is two texts.
 *
 * A hash becomes *timed* when a field first gets a deadline. Each element then has a third text,
 * its deadline or nothing, and the header is followed by the hash's due time. */
#pragma once

#include "store/edit.h"
#include "store/element.h"

enum {
    FLAT_MAX_COUNT = 128,
    FLAT_MAX_NUMERIC_COUNT = 512, /* for a set of integers */
    FLAT_MAX_TEXT_SIZE = 64,
};

/* Whether the elements of this type have values. */
static inline bool elements_are_pairs(enum object_type type) {
    return type == TYPE_HASH || type == TYPE_ZSET;
}

size_t flat_count(const struct object *flat);
struct element flat_at(const struct object *flat, size_t position);

/* If the name is not there, the position is the count. */
bool flat_locate(const struct object *flat, struct bytes name, size_t *position);

/* A mark that store/set.c keeps on sets of integers. */
bool flat_is_numeric(const struct object *flat);
void flat_set_numeric(struct object *flat, bool is_numeric);

/* See object_fields_due. Only a timed hash can be given one. */
int64_t flat_due(const struct object *flat);
void flat_set_due(struct object *flat, int64_t due);

/* The first deadline from `time` on, or NO_DEADLINE. */
int64_t flat_next_deadline(const struct object *flat, int64_t time);

/* Both take a prepared edit. The first makes an absent key, with room for `element` and nothing in
 * it. The second puts `element`, or if that is NULL nothing, in the place of a range. */
void flat_create(struct edit *edit, enum object_type type, struct element element);
void flat_splice(struct edit *edit, size_t first, size_t end, const struct element *element);
