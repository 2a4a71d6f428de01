/* Changing a B+tree: find the path to a leaf, copy what is shared on it, change the leaf, and
 * repair the nodes above it from the bottom up. */
#include "base/btree_node.h"

#include "base/memory.h"

/* A full leaf passes items to a neighbour that has this many free slots, rather than split. */
enum { SPILL_ROOM = 3 };

/* Whether the path's node at `level` is on the left, or the right, edge of the tree. */
static bool is_on_edge(const struct btree_path *path, unsigned level, bool right) {
    while (++level <= path->top)
        if (path->slots[level] != (right ? path->nodes[level]->count - 1U : 0))
            return false;
    return true;
}

static struct btree_node *own(const struct btree *tree, struct btree_node **link) {
    if ((*link)->references > 1)
        *link = btree_node_unshare(tree->type, *link);
    (*link)->latest_expiry = EXPIRY_UNKNOWN;
    return *link;
}

static void own_path(struct btree *tree, struct btree_path *path) {
    path->nodes[path->top] = own(tree, &tree->root);
    for (unsigned level = path->top; level > 0; level--)
        path->nodes[level - 1] =
            own(tree, &node_branches(path->nodes[level])[path->slots[level]].child);
}

static void summarise(const struct btree *tree, struct btree_node *parent, unsigned slot) {
    struct node_row row = btree_node_summary(tree->type, node_branches(parent)[slot].child);
    btree_node_set(parent, slot, &row);
}

/* Takes hold of an item that is about to enter a leaf. */
static struct node_row admit(const struct btree_type *type, struct btree_item item) {
    if (type->retain)
        type->retain(item.value);
    return (struct node_row){.item = item, .stamp = type->stamp ? type->stamp(item.value) : 0};
}

static void dismiss(const struct btree_type *type, void *value) {
    if (type->release)
        type->release(value);
}

/* A node on an edge splits where it grows, so that appending leaves full nodes behind. */
static unsigned split_point(const struct btree_path *path, unsigned level, unsigned slot) {
    unsigned half = NODE_CAPACITY / 2;
    return is_on_edge(path, level, slot > half) ? slot : half;
}

/* Returns the new right sibling if the node had to split. */
static struct btree_node *add_row(const struct btree_path *path, unsigned level, unsigned slot,
                                  const struct node_row *row) {
    struct btree_node *node = path->nodes[level];
    if (node->count < node->capacity) {
        btree_node_insert(node, slot, row);
        return NULL;
    }
    unsigned kept = split_point(path, level, slot);
    struct btree_node *right = btree_node_create(level, NODE_CAPACITY, node->has_stamps);
    btree_node_move(right, 0, node, kept, NODE_CAPACITY - kept);
    if (slot <= kept && kept < NODE_CAPACITY)
        btree_node_insert(node, slot, row);
    else
        btree_node_insert(right, slot - kept, row);
    return right;
}

static struct btree_node *widen(struct btree_node *leaf) {
    struct btree_node *wider = btree_node_create(0, leaf->capacity * 2U + 1, leaf->has_stamps);
    btree_node_move(wider, 0, leaf, 0, leaf->count);
    memory_free(leaf);
    return wider;
}

static struct btree_node *join_under_root(const struct btree *tree, struct btree_node *right) {
    struct btree_node *left = tree->root;
    struct btree_node *root = btree_node_create(left->level + 1U, NODE_CAPACITY, left->has_stamps);
    struct node_row rows[] = {btree_node_summary(tree->type, left),
                              btree_node_summary(tree->type, right)};
    btree_node_insert(root, 0, &rows[0]);
    btree_node_insert(root, 1, &rows[1]);
    return root;
}

static void drop_empty_child(struct btree_node *parent, unsigned slot) {
    memory_free(node_branches(parent)[slot].child);
    btree_node_delete(parent, slot, 1);
}

/* Merges the children at `slot` and after it, or shares their rows evenly if they are too many. */
static void balance(const struct btree *tree, struct btree_node *parent, unsigned slot) {
    struct btree_node *left = own(tree, &node_branches(parent)[slot].child);
    struct btree_node *right = own(tree, &node_branches(parent)[slot + 1].child);
    unsigned total = (unsigned)left->count + right->count;
    unsigned share = total <= NODE_CAPACITY ? total : total / 2;
    if (left->count < share)
        btree_node_move(left, left->count, right, 0, share - left->count);
    else
        btree_node_move(right, 0, left, share, left->count - share);
    summarise(tree, parent, slot);
    if (right->count > 0)
        summarise(tree, parent, slot + 1);
    else
        drop_empty_child(parent, slot + 1);
}

/* Makes room in the path's leaf, which is full, at a neighbour's expense if one can spare it. Under
 * random insertions that leaves the leaves five sixths full, where splits alone give two thirds. */
static void spill(const struct btree *tree, struct btree_path *path) {
    struct btree_node *parent = path->nodes[1];
    const struct branch *branches = node_branches(parent);
    unsigned slot = path->slots[1];
    size_t before = slot > 0 ? branches[slot - 1].size : SIZE_MAX;
    size_t after = slot + 1 < parent->count ? branches[slot + 1].size : SIZE_MAX;
    if ((before < after ? before : after) > NODE_CAPACITY - SPILL_ROOM)
        return;
    unsigned left = before < after ? slot - 1 : slot;
    unsigned place = path->slots[0] + (left < slot ? branches[left].child->count : 0U);
    balance(tree, parent, left);
    unsigned kept = branches[left].child->count;
    path->slots[1] = place > kept ? left + 1 : left;
    path->slots[0] = place > kept ? place - kept : place;
    path->nodes[0] = branches[path->slots[1]].child;
}

static void note_insertion(struct btree_node *parent, unsigned slot, size_t weight,
                           uint64_t stamp) {
    struct branch *branch = &node_branches(parent)[slot];
    branch->size += weight;
    parent->items[slot] = branch->child->items[0];
    if (parent->has_stamps && stamp < node_stamps(parent)[slot])
        node_stamps(parent)[slot] = stamp;
}

void btree_insert_on(struct btree *tree, struct btree_path *path, struct btree_item item) {
    if (!tree->root) {
        tree->root = btree_node_create(0, 1, tree->type->stamp != NULL);
        path->top = path->slots[0] = 0;
    }
    own_path(tree, path);
    if (path->top > 0 && path->nodes[0]->count == NODE_CAPACITY)
        spill(tree, path);
    size_t weight = item_weight(tree->type, item);
    if (tree->root->count == tree->root->capacity && tree->root->capacity < NODE_CAPACITY)
        tree->root = path->nodes[0] = widen(tree->root);
    struct node_row row = admit(tree->type, item);
    struct btree_node *sibling = add_row(path, 0, path->slots[0], &row);
    for (unsigned level = 1; level <= path->top; level++) {
        if (sibling) {
            struct node_row summary = btree_node_summary(tree->type, sibling);
            summarise(tree, path->nodes[level], path->slots[level]);
            sibling = add_row(path, level, path->slots[level] + 1, &summary);
        } else {
            note_insertion(path->nodes[level], path->slots[level], weight, row.stamp);
        }
    }
    if (sibling)
        tree->root = join_under_root(tree, sibling);
    tree->count += weight;
}

void btree_insert(struct btree *tree, const struct btree_probe *probe, void *value) {
    struct btree_path path;
    btree_path_to_bound(tree, probe, &path);
    btree_insert_on(tree, &path, (struct btree_item){probe->key, value});
}

void btree_insert_at(struct btree *tree, size_t position, struct btree_item item) {
    struct btree_path path;
    if (tree->root)
        btree_path_to_position(tree, position, &path);
    btree_insert_on(tree, &path, item);
}

void *btree_own_on(struct btree *tree, struct btree_path *path) {
    own_path(tree, path);
    return path->nodes[0]->items[path->slots[0]].value;
}

void *btree_own_at(struct btree *tree, size_t position) {
    struct btree_path path;
    btree_path_to_position(tree, position, &path);
    return btree_own_on(tree, &path);
}

void btree_update_on(struct btree *tree, const struct btree_path *path, struct btree_item item) {
    struct btree_node *leaf = path->nodes[0];
    size_t gain =
        item_weight(tree->type, item) - item_weight(tree->type, leaf->items[path->slots[0]]);
    leaf->items[path->slots[0]] = item;
    if (leaf->has_stamps)
        node_stamps(leaf)[path->slots[0]] = tree->type->stamp(item.value);
    for (unsigned level = 1; level <= path->top; level++) {
        struct btree_node *parent = path->nodes[level];
        parent->items[path->slots[level]] = path->nodes[level - 1]->items[0];
        node_branches(parent)[path->slots[level]].size += gain;
        if (leaf->has_stamps)
            summarise(tree, parent, path->slots[level]);
    }
    tree->count += gain;
}

void btree_replace_on(struct btree *tree, struct btree_path *path, struct btree_item item) {
    void *replaced = btree_own_on(tree, path);
    if (tree->type->retain)
        tree->type->retain(item.value);
    btree_update_on(tree, path, item);
    dismiss(tree->type, replaced);
}

void btree_replace_at(struct btree *tree, size_t position, struct btree_item item) {
    struct btree_path path;
    btree_path_to_position(tree, position, &path);
    btree_replace_on(tree, &path, item);
}

static void note_removal(struct btree_node *parent, unsigned slot, size_t weight, uint64_t stamp) {
    struct branch *branch = &node_branches(parent)[slot];
    const struct btree_node *child = branch->child;
    branch->size -= weight;
    parent->items[slot] = child->items[0];
    if (parent->has_stamps && stamp == node_stamps(parent)[slot])
        node_stamps(parent)[slot] =
            node_stamps(child)[btree_node_lowest_slot(child, 0, child->count)];
}

/* Repairs the path's node at `level`, under which an item with `stamp` was removed. */
static void repair(const struct btree *tree, const struct btree_path *path, unsigned level,
                   size_t weight, uint64_t stamp) {
    struct btree_node *parent = path->nodes[level];
    unsigned slot = path->slots[level];
    unsigned count = path->nodes[level - 1]->count;
    if (count == 0) {
        drop_empty_child(parent, slot);
        return;
    }
    note_removal(parent, slot, weight, stamp);
    if (count >= NODE_MINIMUM || parent->count == 1)
        return;
    unsigned neighbour = slot > 0 ? slot - 1 : 1;
    bool fits = count + node_branches(parent)[neighbour].child->count <= NODE_CAPACITY;
    if (fits || !(is_on_edge(path, level - 1, false) || is_on_edge(path, level - 1, true)))
        balance(tree, parent, slot > 0 ? slot - 1 : 0);
}

static void lower_root(struct btree *tree) {
    while (tree->root && tree->root->count <= (tree->root->level > 0 ? 1 : 0)) {
        struct btree_node *old = own(tree, &tree->root);
        tree->root = old->count > 0 ? node_branches(old)[0].child : NULL;
        memory_free(old);
    }
}

void btree_remove_on(struct btree *tree, struct btree_path *path) {
    own_path(tree, path);
    struct btree_node *leaf = path->nodes[0];
    void *value = leaf->items[path->slots[0]].value;
    size_t weight = item_weight(tree->type, leaf->items[path->slots[0]]);
    uint64_t stamp = leaf->has_stamps ? node_stamps(leaf)[path->slots[0]] : 0;
    btree_node_delete(leaf, path->slots[0], 1);
    for (unsigned level = 1; level <= path->top; level++)
        repair(tree, path, level, weight, stamp);
    lower_root(tree);
    tree->count -= weight;
    dismiss(tree->type, value);
}

bool btree_remove(struct btree *tree, const struct btree_probe *probe) {
    struct btree_path path;
    if (!btree_path_to_item(tree, probe, &path))
        return false;
    btree_remove_on(tree, &path);
    return true;
}

void btree_remove_at(struct btree *tree, size_t position) {
    struct btree_path path;
    btree_path_to_position(tree, position, &path);
    btree_remove_on(tree, &path);
}

void btree_clear(struct btree *tree) {
    struct btree_node *root = tree->root;
    tree->root = NULL;
    tree->count = 0;
    if (root)
        btree_node_release(tree->type, root);
}
