/* Changing a B+tree: find the path to a leaf, copy what is shared on it, change the leaf, and
 * repair the nodes above it from the bottom up. */
#include "base/btree_node.h"

#include "base/memory.h"

/* Indexed by level, so that 0 is the leaf. */
struct path {
    unsigned top;
    struct btree_node *nodes[BTREE_MAX_LEVELS];
    unsigned slots[BTREE_MAX_LEVELS];
};

static void find_position(const struct btree *tree, size_t position, struct path *path) {
    struct branch branch = {tree->root, tree->count};
    path->top = tree->root->level;
    for (unsigned level = path->top; level > 0; level--) {
        path->nodes[level] = branch.child;
        path->slots[level] = node_slot_at(branch.child, branch.size, &position);
        branch = node_branches(branch.child)[path->slots[level]];
    }
    path->nodes[0] = branch.child;
    path->slots[0] = (unsigned)position;
}

/* A lower bound between two leaves is found as the end of the first. */
static void find_probe(const struct btree *tree, const struct btree_probe *probe,
                       struct path *path) {
    struct btree_node *node = tree->root;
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

static bool step_to_next_leaf(struct path *path) {
    unsigned level = 1;
    while (level <= path->top && path->slots[level] + 1 == path->nodes[level]->count)
        level++;
    if (level > path->top)
        return false;
    for (path->slots[level]++; level > 0; level--) {
        path->nodes[level - 1] = node_branches(path->nodes[level])[path->slots[level]].child;
        path->slots[level - 1] = 0;
    }
    return true;
}

/* Whether the path's node at `level` is on the left, or the right, edge of the tree. */
static bool is_on_edge(const struct path *path, unsigned level, bool right) {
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

static void own_path(struct btree *tree, struct path *path) {
    path->nodes[path->top] = own(tree, &tree->root);
    for (unsigned level = path->top; level > 0; level--)
        path->nodes[level - 1] =
            own(tree, &node_branches(path->nodes[level])[path->slots[level]].child);
}

static void summarise(struct btree_node *parent, unsigned slot) {
    struct node_row row = btree_node_summary(node_branches(parent)[slot].child);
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
static unsigned split_point(const struct path *path, unsigned level, unsigned slot) {
    unsigned half = NODE_CAPACITY / 2;
    return is_on_edge(path, level, slot > half) ? slot : half;
}

/* Returns the new right sibling if the node had to split. */
static struct btree_node *add_row(const struct path *path, unsigned level, unsigned slot,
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

static struct btree_node *join_under_root(struct btree_node *left, struct btree_node *right) {
    struct btree_node *root = btree_node_create(left->level + 1U, NODE_CAPACITY, left->has_stamps);
    struct node_row rows[] = {btree_node_summary(left), btree_node_summary(right)};
    btree_node_insert(root, 0, &rows[0]);
    btree_node_insert(root, 1, &rows[1]);
    return root;
}

static void note_insertion(struct btree_node *parent, unsigned slot, uint64_t stamp) {
    struct branch *branch = &node_branches(parent)[slot];
    branch->size++;
    parent->items[slot] = branch->child->items[0];
    if (parent->has_stamps && stamp < node_stamps(parent)[slot])
        node_stamps(parent)[slot] = stamp;
}

static void insert(struct btree *tree, struct path *path, struct btree_item item) {
    own_path(tree, path);
    if (tree->root->count == tree->root->capacity && tree->root->capacity < NODE_CAPACITY)
        tree->root = path->nodes[0] = widen(tree->root);
    struct node_row row = admit(tree->type, item);
    struct btree_node *sibling = add_row(path, 0, path->slots[0], &row);
    for (unsigned level = 1; level <= path->top; level++) {
        if (sibling) {
            struct node_row summary = btree_node_summary(sibling);
            summarise(path->nodes[level], path->slots[level]);
            sibling = add_row(path, level, path->slots[level] + 1, &summary);
        } else {
            note_insertion(path->nodes[level], path->slots[level], row.stamp);
        }
    }
    if (sibling)
        tree->root = join_under_root(tree->root, sibling);
    tree->count++;
}

static void ensure_root(struct btree *tree) {
    if (!tree->root)
        tree->root = btree_node_create(0, 1, tree->type->stamp != NULL);
}

void btree_insert(struct btree *tree, const struct btree_probe *probe, void *value) {
    struct path path;
    ensure_root(tree);
    find_probe(tree, probe, &path);
    insert(tree, &path, (struct btree_item){probe->key, value});
}

void btree_insert_at(struct btree *tree, size_t position, struct btree_item item) {
    struct path path;
    ensure_root(tree);
    find_position(tree, position, &path);
    insert(tree, &path, item);
}

void *btree_own_at(struct btree *tree, size_t position) {
    struct path path;
    find_position(tree, position, &path);
    own_path(tree, &path);
    return path.nodes[0]->items[path.slots[0]].value;
}

void btree_replace_at(struct btree *tree, size_t position, struct btree_item item) {
    struct path path;
    find_position(tree, position, &path);
    own_path(tree, &path);
    void *replaced = path.nodes[0]->items[path.slots[0]].value;
    struct node_row row = admit(tree->type, item);
    btree_node_set(path.nodes[0], path.slots[0], &row);
    for (unsigned level = 1; level <= path.top; level++)
        summarise(path.nodes[level], path.slots[level]);
    dismiss(tree->type, replaced);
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
    summarise(parent, slot);
    if (right->count > 0)
        summarise(parent, slot + 1);
    else
        drop_empty_child(parent, slot + 1);
}

static void note_removal(struct btree_node *parent, unsigned slot, uint64_t stamp) {
    struct branch *branch = &node_branches(parent)[slot];
    const struct btree_node *child = branch->child;
    branch->size--;
    parent->items[slot] = child->items[0];
    if (parent->has_stamps && stamp == node_stamps(parent)[slot])
        node_stamps(parent)[slot] =
            node_stamps(child)[btree_node_lowest_slot(child, 0, child->count)];
}

/* Repairs the path's node at `level`, under which an item with `stamp` was removed. */
static void repair(const struct btree *tree, const struct path *path, unsigned level,
                   uint64_t stamp) {
    struct btree_node *parent = path->nodes[level];
    unsigned slot = path->slots[level];
    unsigned count = path->nodes[level - 1]->count;
    if (count == 0) {
        drop_empty_child(parent, slot);
        return;
    }
    note_removal(parent, slot, stamp);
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

static void remove_item(struct btree *tree, struct path *path) {
    own_path(tree, path);
    struct btree_node *leaf = path->nodes[0];
    void *value = leaf->items[path->slots[0]].value;
    uint64_t stamp = leaf->has_stamps ? node_stamps(leaf)[path->slots[0]] : 0;
    btree_node_delete(leaf, path->slots[0], 1);
    for (unsigned level = 1; level <= path->top; level++)
        repair(tree, path, level, stamp);
    lower_root(tree);
    tree->count--;
    dismiss(tree->type, value);
}

bool btree_remove(struct btree *tree, const struct btree_probe *probe) {
    if (!tree->root)
        return false;
    struct path path;
    find_probe(tree, probe, &path);
    if (path.slots[0] == path.nodes[0]->count && !step_to_next_leaf(&path))
        return false;
    if (!item_is_at(&path.nodes[0]->items[path.slots[0]], probe))
        return false;
    remove_item(tree, &path);
    return true;
}

void btree_remove_at(struct btree *tree, size_t position) {
    struct path path;
    find_position(tree, position, &path);
    remove_item(tree, &path);
}

void btree_clear(struct btree *tree) {
    struct btree_node *root = tree->root;
    tree->root = NULL;
    tree->count = 0;
    if (root)
        btree_node_release(tree->type, root);
}
