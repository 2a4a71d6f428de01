/* Reading a B+tree. */
#include "base/btree_node.h"

struct btree btree_clone(const struct btree *tree) {
    if (tree->root)
        tree->root->references++;
    return *tree;
}

size_t btree_lower_bound(const struct btree *tree, const struct btree_probe *probe) {
    const struct btree_node *node = tree->root;
    if (!node)
        return 0;
    size_t position = 0;
    for (;;) {
        unsigned slot = btree_node_lower_bound(node, probe);
        if (node->level == 0 || slot == 0)
            return position + slot;
        const struct branch *branches = node_branches(node);
        for (unsigned before = 0; before < slot - 1; before++)
            position += branches[before].size;
        node = node_descend(node, slot - 1);
    }
}

void *btree_find(const struct btree *tree, const struct btree_probe *probe) {
    const struct btree_item *bound = NULL;
    for (const struct btree_node *node = tree->root; node;) {
        unsigned slot = btree_node_lower_bound(node, probe);
        if (slot < node->count)
            bound = &node->items[slot];
        node = node->level > 0 && slot > 0 ? node_descend(node, slot - 1) : NULL;
    }
    return bound && item_is_at(bound, probe) ? bound->value : NULL;
}

/* The leaf that has `*position`, which becomes relative to it. */
static const struct btree_node *leaf_at(const struct btree *tree, size_t *position) {
    struct branch branch = {tree->root, tree->count};
    while (branch.child->level > 0)
        branch = node_branches(branch.child)[node_slot_at(branch.child, branch.size, position)];
    return branch.child;
}

struct btree_item btree_at(const struct btree *tree, size_t position) {
    const struct btree_node *leaf = leaf_at(tree, &position);
    return leaf->items[position];
}

static const struct btree_item *read_item(struct btree_cursor *cursor, size_t position) {
    if (position < cursor->first || position >= cursor->end) {
        size_t slot = position;
        const struct btree_node *leaf = leaf_at(cursor->tree, &slot);
        cursor->items = leaf->items;
        cursor->first = position - slot;
        cursor->end = cursor->first + leaf->count;
    }
    return &cursor->items[position - cursor->first];
}

const struct btree_item *btree_next(struct btree_cursor *cursor) {
    return cursor->position < cursor->tree->count ? read_item(cursor, cursor->position++) : NULL;
}

const struct btree_item *btree_previous(struct btree_cursor *cursor) {
    return cursor->position > 0 ? read_item(cursor, --cursor->position) : NULL;
}

size_t btree_memory(const struct btree *tree) {
    const struct btree_node *root = tree->root;
    if (!root)
        return 0;
    size_t typical_fill = NODE_CAPACITY * 3 / 4;
    size_t items = tree->count;
    if (tree->type->is_weighted) {
        items = root->count;
        for (unsigned level = 0; level < root->level; level++)
            items *= typical_fill;
    }
    size_t leaves = root->level > 0 ? items / typical_fill + 1 : 0;
    return btree_node_memory(root->level, root->capacity, root->has_stamps) +
           leaves * btree_node_memory(0, NODE_CAPACITY, root->has_stamps);
}

static bool summary_is_exact(const struct btree_type *type, const struct btree_node *node,
                             unsigned slot) {
    struct branch branch = node_branches(node)[slot];
    struct node_row row = btree_node_summary(type, branch.child);
    return branch.child->level + 1 == node->level && branch.child->capacity == NODE_CAPACITY &&
           row.branch.size == branch.size && row.item.key == node->items[slot].key &&
           row.item.value == node->items[slot].value &&
           (!node->has_stamps || row.stamp == node_stamps(node)[slot]);
}

static bool node_is_sound(const struct btree_type *type, const struct btree_node *node,
                          bool leftmost, bool rightmost) {
    bool sound = node->references > 0 && node->count <= node->capacity &&
                 node->count >= (leftmost || rightmost ? 1 : NODE_MINIMUM) &&
                 node->has_stamps == (type->stamp != NULL);
    for (unsigned slot = 0; sound && slot < node->count; slot++) {
        if (node->level > 0)
            sound = node_is_sound(type, node_branches(node)[slot].child, leftmost && slot == 0,
                                  rightmost && slot + 1 == node->count) &&
                    summary_is_exact(type, node, slot);
        else if (type->stamp)
            sound = node_stamps(node)[slot] == type->stamp(node->items[slot].value);
    }
    return sound;
}

bool btree_is_sound(const struct btree *tree) {
    struct btree_node *root = tree->root;
    if (!root)
        return tree->count == 0;
    return node_is_sound(tree->type, root, true, true) && (root->level == 0 || root->count > 1) &&
           btree_node_summary(tree->type, root).branch.size == tree->count;
}
