/* The nodes of a B+tree. A node is a header and up to three columns of `capacity` slots:
 *
 *   items      in a leaf, its items; in an inner node, the very first item under each child
 *   branches   only in an inner node: each child, and the number of positions under it
 *   stamps     only if the type has them: the item's stamp, or the lowest under the child
 *
 * No node is empty. Nodes on the left and right edges of the tree may be nearly so, which lets a
 * queue fill and drain them whole; all others have at least NODE_MINIMUM slots in use. Only a root
 * leaf has less than NODE_CAPACITY. A node with more than one reference never changes. */
#pragma once

#include "base/btree.h"
#include "base/memory.h"

enum { NODE_CAPACITY = 31, NODE_MINIMUM = 10, EXPIRY_UNKNOWN = 0 };

struct btree_node {
    uint32_t references;
    uint8_t level; /* 0 for a leaf */
    uint8_t count;
    uint8_t capacity;
    bool has_stamps;
    int64_t latest_expiry; /* under it: a cache, which a shared node may gain too */
    struct btree_item items[];
};

struct branch {
    struct btree_node *child;
    size_t size;
};

/* One slot, across the columns. */
struct node_row {
    struct btree_item item;
    struct branch branch;
    uint64_t stamp;
};

static inline struct branch *node_branches(const struct btree_node *node) {
    return (struct branch *)(node->items + node->capacity);
}

static inline uint64_t *node_stamps(const struct btree_node *node) {
    return (uint64_t *)(node_branches(node) + (node->level > 0 ? node->capacity : 0));
}

static inline size_t btree_node_memory(unsigned level, unsigned capacity, bool has_stamps) {
    size_t row = sizeof(struct btree_item) + (level > 0 ? sizeof(struct branch) : 0) +
                 (has_stamps ? sizeof(uint64_t) : 0);
    return sizeof(struct btree_node) + capacity * row;
}

/* The slot of the child of an inner node that has `*position`, or of the last if that is `size`,
 * the number of items under the node. Makes `*position` relative to that child. */
static inline unsigned node_slot_at(const struct btree_node *node, size_t size, size_t *position) {
    const struct branch *branches = node_branches(node);
    size_t start = 0;
    unsigned slot = 0;
    if (*position < size / 2) {
        while (*position - start >= branches[slot].size)
            start += branches[slot++].size;
    } else {
        slot = node->count - 1U;
        start = size - branches[slot].size;
        while (*position < start)
            start -= branches[--slot].size;
    }
    *position -= start;
    return slot;
}

static inline void prefetch_lines(const void *start, size_t size) {
#pragma GCC unroll 8
    for (size_t offset = 0; offset < size; offset += CACHE_LINE_SIZE)
        __builtin_prefetch((const char *)start + offset);
}

/* The child at `slot`, about to be searched. Asking for all its cache lines at once makes a level
 * of a big tree cost one wait for memory. */
static inline struct btree_node *node_descend(const struct btree_node *node, unsigned slot) {
    struct btree_node *child = node_branches(node)[slot].child;
    /* The upper levels and the edges are in the cache already. */
    if (node->level > 2 || slot == 0 || slot + 1 == node->count)
        return child;
    prefetch_lines(child, btree_node_memory(0, NODE_CAPACITY, false));
    if (node->level > 1)
        prefetch_lines(child->items + NODE_CAPACITY, NODE_CAPACITY * sizeof(struct branch));
    else if (node->has_stamps)
        prefetch_lines(child->items + NODE_CAPACITY, NODE_CAPACITY * sizeof(uint64_t));
    return child;
}

static inline size_t item_weight(const struct btree_type *type, struct btree_item item) {
    return type->is_weighted ? item.key : 1;
}

/* The number of slots with a lower key. A queue is searched only at its ends, so those are tried
 * first. */
static inline unsigned node_count_below(const struct btree_node *node, uint64_t key) {
    const struct btree_item *items = node->items;
    if (node->count == 0 || items[0].key >= key)
        return 0;
    if (items[node->count - 1].key < key)
        return node->count;
    const struct btree_item *low = items;
    for (unsigned span = node->count; span > 1; span -= span / 2)
        low += low[span / 2].key < key ? span / 2 : 0;
    return (unsigned)(low - items) + 1;
}

static inline bool item_is_at(const struct btree_item *item, const struct btree_probe *probe) {
    return item->key == probe->key &&
           (!probe->compare || probe->compare(probe->context, item->value) == 0);
}

/* Among the slots from `low` on that have the probe's key. */
unsigned btree_node_break_tie(const struct btree_node *node, const struct btree_probe *probe,
                              unsigned low);

/* The first slot whose item is not before the probe, or `count`. */
static inline unsigned btree_node_lower_bound(const struct btree_node *node,
                                              const struct btree_probe *probe) {
    unsigned low = node_count_below(node, probe->key);
    bool is_tie = low < node->count && node->items[low].key == probe->key && probe->compare;
    return is_tie ? btree_node_break_tie(node, probe, low) : low;
}

/* Both find a path, the first in a tree that is not empty. A position may be the count, and a lower
 * bound between two leaves is found as the end of the first. */
void btree_path_to_position(const struct btree *tree, size_t position, struct btree_path *path);
void btree_path_to_bound(const struct btree *tree, const struct btree_probe *probe,
                         struct btree_path *path);

/* Whether an item is at the probe. The path leads to it, or else to the lower bound. */
bool btree_path_to_item(const struct btree *tree, const struct btree_probe *probe,
                        struct btree_path *path);

/* The first slot with the lowest stamp from `first` up to `end`. */
unsigned btree_node_lowest_slot(const struct btree_node *node, unsigned first, unsigned end);

/* False also if the budget is too small to tell. */
bool btree_node_has_lapsed(struct btree_node *node, struct btree_lapse *lapse);

/* The row that stands for `node` in its parent. */
struct node_row btree_node_summary(const struct btree_type *type, struct btree_node *node);

struct btree_node *btree_node_create(unsigned level, unsigned capacity, bool has_stamps);

/* Gives up one reference to `node` for a copy that is not shared. */
struct btree_node *btree_node_unshare(const struct btree_type *type, struct btree_node *node);

/* Gives up one reference. What cannot be freed at once goes through base/reclaim.h. */
void btree_node_release(const struct btree_type *type, struct btree_node *node);

/* These change nodes that are not shared. They move references, and neither take nor drop any. */
void btree_node_set(struct btree_node *node, unsigned slot, const struct node_row *row);
void btree_node_insert(struct btree_node *node, unsigned slot, const struct node_row *row);
void btree_node_delete(struct btree_node *node, unsigned slot, unsigned count);
void btree_node_move(struct btree_node *to, unsigned to_slot, struct btree_node *from,
                     unsigned from_slot, unsigned count);
