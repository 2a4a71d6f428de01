#include "base/heap.h"

#include "base/memory.h"

static bool comes_before(const struct heap_node *a, const struct heap_node *b) {
    return a->key != b->key ? a->key < b->key : a->turn < b->turn;
}

/* Slots count from 1, so that the children of a slot are at twice it and the next. */
static struct heap_node *node_at(const struct heap *heap, size_t slot) {
    return heap->nodes[slot - 1];
}

static void put(struct heap *heap, size_t slot, struct heap_node *node) {
    heap->nodes[slot - 1] = node;
    node->slot = slot;
}

/* Fills the hole at `slot`, moving it up or down to where `node` belongs. */
static void settle(struct heap *heap, size_t slot, struct heap_node *node) {
    for (; slot > 1 && comes_before(node, node_at(heap, slot / 2)); slot /= 2)
        put(heap, slot, node_at(heap, slot / 2));
    for (size_t child = slot * 2; child <= heap->count; child = slot * 2) {
        if (child < heap->count && comes_before(node_at(heap, child + 1), node_at(heap, child)))
            child++;
        if (!comes_before(node_at(heap, child), node))
            break;
        put(heap, slot, node_at(heap, child));
        slot = child;
    }
    put(heap, slot, node);
}

void heap_set(struct heap *heap, struct heap_node *node, int64_t key) {
    node->key = key;
    node->turn = heap->turns++;
    if (!heap_holds(node)) {
        node->slot = ++heap->count;
        heap->nodes = memory_grow(heap->nodes, &heap->capacity, heap->count, sizeof(void *));
    }
    settle(heap, node->slot, node);
}

void heap_remove(struct heap *heap, struct heap_node *node) {
    if (!heap_holds(node))
        return;
    struct heap_node *last = node_at(heap, heap->count--);
    if (last != node)
        settle(heap, node->slot, last);
    node->slot = 0;
}

void heap_free(struct heap *heap) {
    memory_free(heap->nodes);
    *heap = (struct heap){0};
}
