/* A node works out the latest expiry under it only when asked, and keeps that until it changes. So
 * a tree pays nothing for this until something in it has lapsed. */
#include "base/btree_node.h"

static int64_t latest_in_leaf(const struct btree_node *leaf, struct btree_lapse *lapse) {
    if (lapse->budget < leaf->count || lapse->expiry(leaf->items[0].value) >= lapse->before)
        return EXPIRY_UNKNOWN;
    lapse->budget -= leaf->count;
    for (unsigned slot = 1; slot < leaf->count; slot++)
        __builtin_prefetch(leaf->items[slot].value);
    int64_t latest = EXPIRY_UNKNOWN;
    for (unsigned slot = 0; slot < leaf->count; slot++) {
        int64_t expiry = lapse->expiry(leaf->items[slot].value);
        latest = expiry > latest ? expiry : latest;
    }
    return latest;
}

static int64_t latest_in_children(const struct btree_node *node, struct btree_lapse *lapse) {
    int64_t latest = EXPIRY_UNKNOWN;
    for (unsigned slot = 0; slot < node->count; slot++) {
        struct btree_node *child = node_branches(node)[slot].child;
        if (!btree_node_has_lapsed(child, lapse))
            return EXPIRY_UNKNOWN;
        latest = child->latest_expiry > latest ? child->latest_expiry : latest;
    }
    return latest;
}

bool btree_node_has_lapsed(struct btree_node *node, struct btree_lapse *lapse) {
    if (node->latest_expiry == EXPIRY_UNKNOWN)
        node->latest_expiry =
            node->level == 0 ? latest_in_leaf(node, lapse) : latest_in_children(node, lapse);
    return node->latest_expiry != EXPIRY_UNKNOWN && node->latest_expiry < lapse->before;
}

/* The highest node above `*position` that has lapsed, to which that becomes relative. Its size is 0
 * if there is none. */
static struct branch find_lapsed(const struct btree *tree, size_t *position,
                                 struct btree_lapse *lapse) {
    struct branch branch = {tree->root, tree->count};
    while (!btree_node_has_lapsed(branch.child, lapse)) {
        if (branch.child->level == 0)
            return (struct branch){0};
        branch = node_branches(branch.child)[node_slot_at(branch.child, branch.size, position)];
    }
    return branch;
}

size_t btree_skip_lapsed(const struct btree *tree, size_t first, size_t end,
                         struct btree_lapse *lapse) {
    while (first < end) {
        size_t offset = first;
        size_t size = find_lapsed(tree, &offset, lapse).size;
        if (size == 0)
            return first;
        first += size - offset;
    }
    return end;
}

size_t btree_skip_lapsed_backwards(const struct btree *tree, size_t first, size_t end,
                                   struct btree_lapse *lapse) {
    while (first < end) {
        size_t offset = end - 1;
        if (find_lapsed(tree, &offset, lapse).size == 0)
            return end;
        end -= offset + 1;
    }
    return first;
}
