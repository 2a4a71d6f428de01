/* What a walk has yet to give is a set of spans of slots, in a binary heap by their lowest stamp. A
 * step follows the lowest stamp down to its leaf, and puts back what lies on either side. */
#include "base/btree_node.h"

#include "base/memory.h"

struct span {
    uint64_t stamp;
    const struct btree_node *node;
    unsigned first, end, lowest;
};

struct btree_stamp_walk {
    struct span *spans;
    size_t count;
    size_t capacity;
    struct btree_lapse *lapse; /* or NULL */
};

enum { USUAL_SPANS = 16 };

static void push_span(struct btree_stamp_walk *walk, const struct btree_node *node, unsigned first,
                      unsigned end) {
    if (first >= end)
        return;
    unsigned lowest = btree_node_lowest_slot(node, first, end);
    struct span span = {node_stamps(node)[lowest], node, first, end, lowest};
    size_t hole = walk->count++;
    walk->spans = memory_grow(walk->spans, &walk->capacity, walk->count, sizeof span);
    for (; hole > 0 && span.stamp < walk->spans[(hole - 1) / 2].stamp; hole = (hole - 1) / 2)
        walk->spans[hole] = walk->spans[(hole - 1) / 2];
    walk->spans[hole] = span;
}

static struct span pop_span(struct btree_stamp_walk *walk) {
    struct span *spans = walk->spans;
    struct span top = spans[0];
    struct span last = spans[--walk->count];
    size_t hole = 0;
    for (size_t child = 1; child < walk->count; child = 2 * hole + 1) {
        if (child + 1 < walk->count && spans[child + 1].stamp < spans[child].stamp)
            child++;
        if (spans[child].stamp >= last.stamp)
            break;
        spans[hole] = spans[child];
        hole = child;
    }
    spans[hole] = last;
    return top;
}

/* Adds the items at positions from `first` up to `end` under `branch`; there is at least one. */
static void push_range(struct btree_stamp_walk *walk, struct branch branch, size_t first,
                       size_t end) {
    const struct btree_node *node = branch.child;
    if (node->level == 0) {
        push_span(walk, node, (unsigned)first, (unsigned)end);
        return;
    }
    const struct branch *branches = node_branches(node);
    size_t last = end - 1;
    unsigned low = node_slot_at(node, branch.size, &first);
    unsigned high = node_slot_at(node, branch.size, &last);
    if (low == high) {
        push_range(walk, branches[low], first, last + 1);
        return;
    }
    bool low_is_cut = first > 0;
    bool high_is_cut = last + 1 < branches[high].size;
    if (low_is_cut)
        push_range(walk, branches[low], first, branches[low].size);
    if (high_is_cut)
        push_range(walk, branches[high], 0, last + 1);
    push_span(walk, node, low + low_is_cut, high + !high_is_cut);
}

struct btree_stamp_walk *btree_stamp_walk_begin(const struct btree *tree, size_t first,
                                                size_t end) {
    struct btree_stamp_walk *walk = memory_alloc(sizeof *walk);
    *walk = (struct btree_stamp_walk){0};
    walk->spans = memory_grow(NULL, &walk->capacity, USUAL_SPANS, sizeof(struct span));
    if (first < end)
        push_range(walk, (struct branch){tree->root, tree->count}, first, end);
    return walk;
}

void btree_stamp_walk_skip(struct btree_stamp_walk *walk, struct btree_lapse *lapse) {
    walk->lapse = lapse;
}

void *btree_stamp_walk_next(struct btree_stamp_walk *walk) {
    if (walk->count == 0)
        return NULL;
    for (struct span span = pop_span(walk);;) {
        push_span(walk, span.node, span.first, span.lowest);
        push_span(walk, span.node, span.lowest + 1, span.end);
        if (span.node->level == 0)
            return span.node->items[span.lowest].value;
        struct btree_node *child = node_branches(span.node)[span.lowest].child;
        if (!walk->lapse || !btree_node_has_lapsed(child, walk->lapse))
            span = (struct span){.node = child,
                                 .end = child->count,
                                 .lowest = btree_node_lowest_slot(child, 0, child->count)};
        else if (walk->count > 0)
            span = pop_span(walk);
        else
            return NULL;
    }
}

void btree_stamp_walk_end(struct btree_stamp_walk *walk) {
    memory_free(walk->spans);
    memory_free(walk);
}
