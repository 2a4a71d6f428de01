#include "base/btree_node.h"

#include "base/memory.h"
#include "base/reclaim.h"

#include <string.h>

/* Enough to drop at once a clone that differs from its tree by a few changes. */
enum { SLOTS_FREED_AT_ONCE = 512 };

/* A weighted item stands for many values, and counts as this many slots. */
enum { WEIGHTED_ITEM_SLOTS = 8 };

unsigned btree_node_break_tie(const struct btree_node *node, const struct btree_probe *probe,
                              unsigned low) {
    if (low + 1 == node->count || node->items[low + 1].key != probe->key)
        return low + (probe->compare(probe->context, node->items[low].value) > 0);
    unsigned high = low;
    for (; high < node->count && node->items[high].key == probe->key; high++) {
        __builtin_prefetch(node->items[high].value);
        __builtin_prefetch((const char *)node->items[high].value + CACHE_LINE_SIZE - 1);
    }
    while (low < high) {
        unsigned middle = (low + high) / 2;
        if (probe->compare(probe->context, node->items[middle].value) > 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

unsigned btree_node_lowest_slot(const struct btree_node *node, unsigned first, unsigned end) {
    const uint64_t *stamps = node_stamps(node);
    unsigned lowest = first;
    for (unsigned slot = first + 1; slot < end; slot++)
        if (stamps[slot] < stamps[lowest])
            lowest = slot;
    return lowest;
}

struct node_row btree_node_summary(const struct btree_type *type, struct btree_node *node) {
    struct node_row row = {.item = node->items[0], .branch.child = node};
    for (unsigned slot = 0; slot < node->count; slot++)
        row.branch.size +=
            node->level > 0 ? node_branches(node)[slot].size : item_weight(type, node->items[slot]);
    if (node->has_stamps)
        row.stamp = node_stamps(node)[btree_node_lowest_slot(node, 0, node->count)];
    return row;
}

struct btree_node *btree_node_create(unsigned level, unsigned capacity, bool has_stamps) {
    struct btree_node *node = memory_alloc(btree_node_memory(level, capacity, has_stamps));
    *node = (struct btree_node){.references = 1,
                                .level = (uint8_t)level,
                                .capacity = (uint8_t)capacity,
                                .has_stamps = has_stamps};
    return node;
}

static inline void copy_rows(struct btree_node *to, unsigned to_slot, const struct btree_node *from,
                             unsigned from_slot, unsigned count) {
    if (count == 0)
        return;
    memmove(to->items + to_slot, from->items + from_slot, count * sizeof(struct btree_item));
    if (from->level > 0)
        memmove(node_branches(to) + to_slot, node_branches(from) + from_slot,
                count * sizeof(struct branch));
    if (from->has_stamps)
        memmove(node_stamps(to) + to_slot, node_stamps(from) + from_slot, count * sizeof(uint64_t));
}

struct btree_node *btree_node_unshare(const struct btree_type *type, struct btree_node *node) {
    struct btree_node *copy = btree_node_create(node->level, node->capacity, node->has_stamps);
    copy_rows(copy, 0, node, 0, node->count);
    copy->count = node->count;
    for (unsigned slot = 0; slot < node->count; slot++) {
        if (node->level > 0)
            node_branches(node)[slot].child->references++;
        else if (type->retain)
            type->retain(node->items[slot].value);
    }
    node->references--;
    return copy;
}

void btree_node_set(struct btree_node *node, unsigned slot, const struct node_row *row) {
    node->items[slot] = row->item;
    if (node->level > 0)
        node_branches(node)[slot] = row->branch;
    if (node->has_stamps)
        node_stamps(node)[slot] = row->stamp;
}

static void open_gap(struct btree_node *node, unsigned slot, unsigned count) {
    copy_rows(node, slot + count, node, slot, node->count - slot);
    node->count = (uint8_t)(node->count + count);
}

void btree_node_insert(struct btree_node *node, unsigned slot, const struct node_row *row) {
    open_gap(node, slot, 1);
    btree_node_set(node, slot, row);
}

void btree_node_delete(struct btree_node *node, unsigned slot, unsigned count) {
    node->count = (uint8_t)(node->count - count);
    copy_rows(node, slot, node, slot + count, node->count - slot);
}

void btree_node_move(struct btree_node *to, unsigned to_slot, struct btree_node *from,
                     unsigned from_slot, unsigned count) {
    open_gap(to, to_slot, count);
    copy_rows(to, to_slot, from, from_slot, count);
    btree_node_delete(from, from_slot, count);
}

/* A path of nodes that nothing refers to, each of which is being emptied from its end. */
struct garbage {
    const struct btree_type *type;
    unsigned depth;
    struct btree_node *nodes[BTREE_MAX_LEVELS];
};

static bool free_some(struct garbage *garbage) {
    for (int work = 0; work < SLOTS_FREED_AT_ONCE && garbage->depth > 0; work++) {
        struct btree_node *node = garbage->nodes[garbage->depth - 1];
        if (node->count == 0 || (node->level == 0 && !garbage->type->release)) {
            memory_free(node);
            garbage->depth--;
        } else if (node->level == 0) {
            garbage->type->release(node->items[--node->count].value);
            work += garbage->type->is_weighted ? WEIGHTED_ITEM_SLOTS - 1 : 0;
        } else {
            struct btree_node *child = node_branches(node)[--node->count].child;
            if (--child->references == 0)
                garbage->nodes[garbage->depth++] = child;
        }
    }
    return garbage->depth == 0;
}

static bool reclaim_nodes(void *garbage) {
    if (!free_some(garbage))
        return false;
    memory_free(garbage);
    return true;
}

void btree_node_release(const struct btree_type *type, struct btree_node *node) {
    if (--node->references > 0)
        return;
    struct garbage garbage = {.type = type, .depth = 1, .nodes = {node}};
    if (free_some(&garbage))
        return;
    struct garbage *rest = memory_alloc(sizeof *rest);
    *rest = garbage;
    reclaim_later(reclaim_nodes, rest);
}
