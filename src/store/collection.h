/* What lists, hashes, sets and sorted sets have in common: each is a sequence of elements.
 *
 * A list is in its own order, and a sorted set by score and then name. A small hash or set is in
 * order of insertion, or numeric order if it is a set of integers; a large one is in hash order.
 *
 * Here and in the header of each type, NULL reads as an empty collection, an edit's key is absent
 * or of the right type, and positions count from 0. What is read stays valid until the key is
 * changed, so bytes that are handed to a change must not lie in the value that it changes. */
#pragma once

#include "base/btree.h"
#include "store/chunk.h"
#include "store/edit.h"
#include "store/element.h"

size_t collection_count(const struct object *collection);

/* A place between two elements. */
struct collection_cursor {
    const struct object *collection;
    struct btree_cursor place;
    struct chunk_cursor in_chunk; /* of a large list */
    char room[NUMBER_TEXT_SIZE];
};

/* The place that has `position` elements before it. */
struct collection_cursor collection_seek(const struct object *collection, size_t position);

/* Step over one element and give it; false at the end. A list's element may be written out in the
 * cursor's room, until the next step. */
bool collection_next(struct collection_cursor *cursor, struct element *element);
bool collection_previous(struct collection_cursor *cursor, struct element *element);

/* Removes the positions from `first` up to but not including `end`, which exist. From a list or a
 * sorted set that costs in proportion to what is removed or what is kept, whichever is less. */
void collection_remove_range(struct edit *edit, size_t first, size_t end);

/* The rest are not for lists. */

/* The position must exist. O(log n). */
struct element collection_at(const struct object *collection, size_t position);

/* Whether the name is there. If so, and `element` is not NULL, that is set. */
bool collection_find(const struct object *collection, struct bytes name, struct element *element);

/* The same, giving its position: in a sorted set, its rank. */
bool collection_locate(const struct object *collection, struct bytes name, size_t *position);

/* Returns whether it was there. */
bool collection_remove(struct edit *edit, struct bytes name);

/* Visits about `count` (at least 1) elements, or all of a small collection, and returns the next
 * cursor; 0 starts and ends. An element that is there throughout is visited at least once. */
uint64_t collection_scan(const struct object *collection, uint64_t cursor, size_t count,
                         element_visitor *visit, void *context);

/* For btree_prefetch: a search for the name in an object of any type, or in NULL. There is none
 * unless it has `least` elements in a tree. */
struct btree_hint collection_hint(const struct object *object, struct bytes name, size_t least);
