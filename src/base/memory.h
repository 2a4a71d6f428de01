/* Counted allocation for the reactor thread. Nothing here returns NULL: when the system has no
 * memory left the process ends, and the commit log holds all that was acknowledged. */
#pragma once

#include <stddef.h>

#define CONTAINER_OF(pointer, type, member)                                                        \
    ((type *)(void *)((char *)(pointer)-offsetof(type, member)))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

void *memory_alloc(size_t size) __attribute__((returns_nonnull));
void *memory_zalloc(size_t size) __attribute__((returns_nonnull));
void *memory_realloc(void *block, size_t size) __attribute__((returns_nonnull));
void memory_free(void *block);

/* As realloc, for memory that has a limit of its own: it may fail, and memory_used leaves it out. A
 * size of 0 frees the block. */
void *memory_resize_uncounted(void *block, size_t size);

/* A block that starts on a cache line. `size` is a multiple of CACHE_LINE_SIZE. */
enum { CACHE_LINE_SIZE = 64 };
void *memory_alloc_lines(size_t size) __attribute__((returns_nonnull));

/* Returns `array`, moved if need be, with room for at least `count` items. */
void *memory_grow(void *array, size_t *capacity, size_t count, size_t item_size)
    __attribute__((returns_nonnull));

/* Blocks that memory_used leaves out, for base/purge.c. NULL if there is no memory, or if the
 * allocator is one that gives memory back by itself. What is returned is not kept for reuse. */
void *memory_borrow(size_t size);
void memory_return(void *block);

/* Lets the allocator drop what it keeps in wholly unused regions. Slow if much of that is resident.
 */
void memory_collect(void);

/* maxmemory, or 0. It only decides what is advised when the system has no memory left. */
void memory_note_limit(size_t limit);

/* The bytes that `block` really occupies, all of which may be used. */
size_t memory_size(const void *block);

/* The sum of memory_size over all live blocks. */
size_t memory_used(void);

/* The process's memory as the system sees it, or 0 if that cannot be told. */
size_t memory_resident(void);
