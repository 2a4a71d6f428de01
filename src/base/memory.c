#include "base/memory.h"

#include <stdio.h>
#include <stdlib.h>

/* mimalloc has the C library's functions under a prefix, and puts no header on a block. */
#ifdef WITH_MIMALLOC
#include <mimalloc.h>
#define ALLOCATOR(function) mi_##function
#else
#include <malloc.h>
#define ALLOCATOR(function) function
#endif

static size_t used;

static void *count_new(void *block, size_t size) {
    if (!block) {
        (void)fprintf(stderr, "txspace: out of memory allocating %zu bytes; set maxmemory\n", size);
        abort();
    }
    used += memory_size(block);
    return block;
}

void *memory_alloc(size_t size) {
    return count_new(ALLOCATOR(malloc)(size ? size : 1), size);
}

void *memory_zalloc(size_t size) {
    return count_new(ALLOCATOR(calloc)(1, size ? size : 1), size);
}

void *memory_alloc_lines(size_t size) {
    return count_new(ALLOCATOR(aligned_alloc)(CACHE_LINE_SIZE, size), size);
}

void *memory_realloc(void *block, size_t size) {
    used -= memory_size(block);
    return count_new(ALLOCATOR(realloc)(block, size ? size : 1), size);
}

void memory_free(void *block) {
    used -= memory_size(block);
    ALLOCATOR(free)(block);
}

void *memory_resize_uncounted(void *block, size_t size) {
    if (size > 0)
        return block ? ALLOCATOR(realloc)(block, size) : ALLOCATOR(malloc)(size);
    ALLOCATOR(free)(block);
    return NULL;
}

void *memory_grow(void *array, size_t *capacity, size_t count, size_t item_size) {
    if (array && count <= *capacity)
        return array;
    size_t doubled = *capacity > 0 ? *capacity * 2 : 4;
    *capacity = count > doubled ? count : doubled;
    return memory_realloc(array, *capacity * item_size);
}

size_t memory_size(const void *block) {
    return block ? ALLOCATOR(malloc_usable_size)((void *)block) : 0;
}

size_t memory_used(void) {
    return used;
}
