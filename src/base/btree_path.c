/* Finding the way down a B+tree. */
#include "base/btree_node.h"

/* Returns the leaf as a branch, and makes the position relative to it. */
static inline struct branch descend_to(const struct btree *tree, size_t *position,
                                       struct btree_path *path) {
    struct branch branch = {tree->root, tree->count};
    path->top = tree->root->level;
    for (unsigned level = path->top; level > 0; level--) {
        path->nodes[level] = branch.child;
        path->slots[level] = node_slot_at(branch.child, branch.size, position);
        branch = node_branches(branch.child)[path->slots[level]];
    }
    path->nodes[0] = branch.child;
    return branch;
}

void *btree_cover(const struct btree *tree, size_t *position, struct btree_path *path) {
    size_t rest = *position;
    struct branch leaf = descend_to(tree, &rest, path);
    const struct btree_item *items = leaf.child->items;
    size_t start = 0;
    unsigned slot = 0;
    if (rest < leaf.size / 2) {
        while (rest - start >= items[slot].key)
            start += items[slot++].key;
    } else {
        slot = leaf.child->count - 1U;
        start = leaf.size - items[slot].key;
        while (rest < start)
            start -= items[--slot].key;
    }
    path->slots[0] = slot;
    *position = rest - start;
    return items[slot].value;
}

void btree_path_to_position(const struct btree *tree, size_t position, struct btree_path *path) {
    if (tree->type->is_weighted) {
        btree_cover(tree, &position, path);
        path->slots[0] += position > 0;
    } else {
        descend_to(tree, &position, path);
        path->slots[0] = (unsigned)position;
    }
}

void btree_path_to_bound(const struct btree *tree, const struct btree_probe *probe,
                         struct btree_path *path) {
    struct btree_node *node = tree->root;
    if (!node)
        return;
    path->top = node->level;
    for (unsigned level = path->top; level > 0; level--) {
        unsigned bound = btree_node_lower_bound(node, probe);
        path->nodes[level] = node;
        path->slots[level] = bound > 0 ? bound - 1 : 0;
        node = node_descend(node, path->slots[level]);
    }
    path->nodes[0] = node;
    path->slots[0] = btree_node_lower_bound(node, probe);
}

bool btree_path_to_item(const struct btree *tree, const struct btree_probe *probe,
                        struct btree_path *path) {
    if (!tree->root)
        return false;
    /* A queue loses its first item, which the root knows. */
    if (item_is_at(&tree->root->items[0], probe)) {
        descend_to(tree, &(size_t){0}, path);
        path->slots[0] = 0;
        return true;
    }
    btree_path_to_bound(tree, probe, path);
    if (path->slots[0] < path->nodes[0]->count)
        return item_is_at(&path->nodes[0]->items[path->slots[0]], probe);
    /* The first item of the next leaf is in the lowest node above that has a further child. */
    unsigned level = 1;
    while (level <= path->top && path->slots[level] + 1 == path->nodes[level]->count)
        level++;
    if (level > path->top || !item_is_at(&path->nodes[level]->items[path->slots[level] + 1], probe))
        return false;
    for (path->slots[level]++; level > 0; level--) {
        path->nodes[level - 1] = node_branches(path->nodes[level])[path->slots[level]].child;
        path->slots[level - 1] = 0;
    }
    return true;
}

void *btree_search(const struct btree *tree, const struct btree_probe *probe,
                   struct btree_path *path) {
    return btree_path_to_item(tree, probe, path) ? path->nodes[0]->items[path->slots[0]].value
                                                 : NULL;
}

/* Returns whether the search goes on. */
static bool prefetch_below(struct btree_hint *hint) {
    const struct btree_node *node = hint->node;
    unsigned slot = node_count_below(node, hint->key);
    if (slot < node->count && node->items[slot].key == hint->key) {
        __builtin_prefetch(node->items[slot].value);
        __builtin_prefetch((const char *)node->items[slot].value + CACHE_LINE_SIZE / 2);
    }
    hint->node = node->level > 0 && slot > 0 ? node_descend(node, slot - 1) : NULL;
    return hint->node != NULL;
}

void btree_prefetch(struct btree_hint *hints, size_t count) {
    for (bool goes_on = true; goes_on;) {
        goes_on = false;
        for (size_t i = 0; i < count; i++)
            goes_on |= hints[i].node && prefetch_below(&hints[i]);
    }
}
