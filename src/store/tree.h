/* The body of a large collection. Private to the store. Of the functions, a list has only those to
 * clone, clear and measure it: see store/long_list.h.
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

/* Where a name is, or would be, in a hash or set. It serves as a btree_path does. */
struct tree_place {
    uint64_t key;
    void *item; /* for tree_element; NULL if the name is not there */
    struct btree_path path;
};

void tree_search(const struct tree *tree, struct bytes name, struct tree_place *place);

/* Puts an element in the place of its name, instead of any that is there. */
void tree_put(struct tree *tree, struct tree_place *place, struct element element);

/* For btree_prefetch: a search for the name. */
struct btree_hint tree_hint(const struct tree *tree, struct bytes name);

/* The name is not there yet. */
void tree_insert(struct tree *tree, struct element element);

/* Only for a hash, and the name stays the same. */
void tree_replace(struct tree *tree, size_t position, struct element element);

void tree_remove_range(struct tree *tree, size_t first, size_t end);
