/* A counted, copy-on-write B+tree: a sequence of items that is reached by position or by order.
 *
 * A clone takes O(1) and shares all nodes; a change copies the shared nodes on its path. An item is
 * a 64-bit key and a pointer. Keys settle most comparisons without touching the value, and a probe
 * breaks their ties. A tree that is only used by position may have any keys. Appending leaves the
 * nodes full, and a tree of a few items is small. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct btree_item {
    uint64_t key;
    void *value;
};

struct btree_type {
    /* Called as a value enters and leaves a leaf. Both are NULL if the tree only borrows. */
    void (*retain)(void *value);
    void (*release)(void *value);
    /* If set, a number that stays fixed while the value is in the tree; see btree_stamp_walk. */
    uint64_t (*stamp)(const void *value);
    /* If set, an item's key is its weight: the number of positions that it covers, at least 1. The
     * tree's count is their sum. Such a tree is read by btree_cover alone, and an insertion goes
     * between two items. */
    bool is_weighted;
};

/* `(struct btree){.type = t}` is an empty tree, which holds no memory. */
struct btree {
    const struct btree_type *type;
    struct btree_node *root;
    size_t count;
};

/* A place in the order. */
struct btree_probe {
    uint64_t key;
    /* Asked only about items with the same key: below 0 if the place is before `value`, 0 if it is
     * at it, above 0 if it is after it. NULL means 0. */
    int (*compare)(const void *context, const void *value);
    const void *context;
};

struct btree btree_clone(const struct btree *tree);

/* Empties the tree at once; a big one is freed through base/reclaim.h. */
void btree_clear(struct btree *tree);

/* The position of the first item that is not before the probe; `count` if there is none. */
size_t btree_lower_bound(const struct btree *tree, const struct btree_probe *probe);

/* The value at the probe, or NULL. */
void *btree_find(const struct btree *tree, const struct btree_probe *probe);

/* Adds `value`, with the probe's key, at the probe's lower bound. */
void btree_insert(struct btree *tree, const struct btree_probe *probe, void *value);

/* Removes the item at the probe, and returns whether there was one. */
bool btree_remove(struct btree *tree, const struct btree_probe *probe);

/* Positions count from 0 and must exist; an insertion may also be at `count`. */
struct btree_item btree_at(const struct btree *tree, size_t position);
void btree_insert_at(struct btree *tree, size_t position, struct btree_item item);
void btree_replace_at(struct btree *tree, size_t position, struct btree_item item);
void btree_remove_at(struct btree *tree, size_t position);

/* The value at `position`, after copying whatever leads to it that is shared. So if the value then
 * has one reference, no clone can see it. */
void *btree_own_at(struct btree *tree, size_t position);

enum { BTREE_MAX_LEVELS = 16 };

/* The way to an item, or to the place for one, which lets a change follow a search without a second
 * one. It serves the tree and its clones, for one change. */
struct btree_path {
    unsigned top;
    struct btree_node *nodes[BTREE_MAX_LEVELS]; /* by level, so that 0 is the leaf */
    unsigned slots[BTREE_MAX_LEVELS];
};

/* As btree_find. The path leads to that value, or else to the probe's lower bound. */
void *btree_search(const struct btree *tree, const struct btree_probe *probe,
                   struct btree_path *path);

/* In a weighted tree that is not empty: the value that covers `*position`, or the last if that is
 * the count. Makes the position relative to it. */
void *btree_cover(const struct btree *tree, size_t *position, struct btree_path *path);

void btree_insert_on(struct btree *tree, struct btree_path *path, struct btree_item item);
void btree_replace_on(struct btree *tree, struct btree_path *path, struct btree_item item);
void btree_remove_on(struct btree *tree, struct btree_path *path);

/* A replacement in two steps, for a value that may be changed in place or moved. The first is as
 * btree_own_at. The second neither retains nor releases. */
void *btree_own_on(struct btree *tree, struct btree_path *path);
void btree_update_on(struct btree *tree, const struct btree_path *path, struct btree_item item);

/* A search that is soon to come. */
struct btree_hint {
    const struct btree_node *node; /* at first the tree's root, which may be NULL */
    uint64_t key;
};

/* Fetches into the cache what these searches will read, down to the values that have their keys.
 * They go down side by side, so that all share each wait for memory. Uses the hints up. */
void btree_prefetch(struct btree_hint *hints, size_t count);

/* A place between two items. Any change to its tree, but none to a clone, makes it invalid. */
struct btree_cursor {
    const struct btree *tree;
    size_t position;                /* the number of items before it */
    const struct btree_item *items; /* the leaf last read */
    size_t first, end;              /* the positions that this leaf covers */
};

static inline struct btree_cursor btree_seek(const struct btree *tree, size_t position) {
    return (struct btree_cursor){.tree = tree, .position = position};
}

/* Steps over the next or the previous item and returns it; NULL at the end. */
const struct btree_item *btree_next(struct btree_cursor *cursor);
const struct btree_item *btree_previous(struct btree_cursor *cursor);

/* Lets a walk step over whole nodes in which every value has expired. `expiry` is above 0, stays
 * fixed while the value is in the tree, and is the same function for a tree and all its clones. */
struct btree_lapse {
    int64_t (*expiry)(const void *value);
    int64_t before; /* a value has lapsed if its expiry is below this */
    size_t budget;  /* the values that may still be looked at; nodes remember what was found */
};

/* Each narrows the positions from `first` up to `end`, and returns the new first or the new end.
 * Some lapsed values may be left. */
size_t btree_skip_lapsed(const struct btree *tree, size_t first, size_t end,
                         struct btree_lapse *lapse);
size_t btree_skip_lapsed_backwards(const struct btree *tree, size_t first, size_t end,
                                   struct btree_lapse *lapse);

/* Gives the values at positions from `first` up to but not including `end`, lowest stamp first, at
 * O(log n) each however many there are. The tree's type has stamps; the tree must not change. */
struct btree_stamp_walk *btree_stamp_walk_begin(const struct btree *tree, size_t first, size_t end);
/* From now on it may leave out values that have lapsed. NULL is none. */
void btree_stamp_walk_skip(struct btree_stamp_walk *walk, struct btree_lapse *lapse);
void *btree_stamp_walk_next(struct btree_stamp_walk *walk);
void btree_stamp_walk_end(struct btree_stamp_walk *walk);

/* An estimate of the bytes in its nodes, in O(1). */
size_t btree_memory(const struct btree *tree);

/* Whether every invariant of the structure holds. For tests. */
bool btree_is_sound(const struct btree *tree);
