/* The body of a large collection. Private to the store.
 *
 * Elements are immutable, reference-counted items in copy-on-write B-trees, so a clone shares all
 * of them and a change copies one path. */
#pragma once

#include "base/btree.h"
#include "store/element.h"
#include "store/object.h"

struct tree {
    struct btree sequence; /* in the collection's order */
    struct btree index;    /* a sorted set's members in hash order; a hash's fields by deadline */
    size_t item_memory;
    int64_t due; /* see object_fields_due */
    enum object_type type;
};

void tree_init(struct tree *tree, enum object_type type);
void tree_clone(struct tree *clone, const struct tree *tree);
void tree_clear(struct tree *tree);
size_t tree_memory(const struct tree *tree);

/* The element in a value of either B-tree. */
struct element tree_element(const void *item);

bool tree_find(const struct tree *tree, struct bytes name, struct element *element);

/* Sets the position only if the name is there. */
bool tree_locate(const struct tree *tree, struct bytes name, size_t *position);

size_t tree_count_below_score(const struct tree *tree, double score, bool or_equal);

/* Of a hash's fields that have a deadline: how many have one before `time`; and the first from then
 * on, or NO_DEADLINE. */
size_t tree_count_before_time(const struct tree *tree, int64_t time);
int64_t tree_next_deadline(const struct tree *tree, int64_t time);

uint64_t tree_scan(const struct tree *tree, uint64_t cursor, size_t count, element_visitor *visit,
                   void *context);

/* Only a list heeds `position`: elements of other types find their own place. */
void tree_insert(struct tree *tree, size_t position, struct element element);

/* Only for lists, and for hashes if the name stays the same. */
void tree_replace(struct tree *tree, size_t position, struct element element);

void tree_remove_range(struct tree *tree, size_t first, size_t end);

/* Removes all else, at a cost in proportion to what is kept. */
void tree_keep(struct tree *tree, size_t first, size_t end);
