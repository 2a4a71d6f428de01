/* An intrusive priority queue, lowest key first and ties in order of insertion. It serves as the
 * timer queue and as the run queue. Zeroed heaps and nodes are ready for use. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct heap_node {
    int64_t key;
    uint64_t turn;
    size_t slot; /* 0 while in no heap */
};

struct heap {
    struct heap_node **nodes;
    size_t count;
    size_t capacity;
    uint64_t turns;
};

static inline bool heap_holds(const struct heap_node *node) {
    return node->slot != 0;
}

/* Adds `node`, or moves it if it is there. */
void heap_set(struct heap *heap, struct heap_node *node, int64_t key);

/* Does nothing if `node` is in no heap. */
void heap_remove(struct heap *heap, struct heap_node *node);

/* The lowest node, or NULL. */
static inline struct heap_node *heap_first(const struct heap *heap) {
    return heap->count > 0 ? heap->nodes[0] : NULL;
}

void heap_free(struct heap *heap);
