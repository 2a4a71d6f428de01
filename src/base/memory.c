#include "base/memory.h"

#include "base/logger.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* mimalloc has the C library's functions under a prefix, and puts no header on a block. */
#ifdef WITH_MIMALLOC
#include <mimalloc.h>
#define ALLOCATOR(function) mi_##function
#define USABLE_SIZE mi_usable_size
enum { KEEPS_FREED_MEMORY = true };

/* For so many milliseconds, freed memory stays resident. Returns the former delay. */
static long swap_purge_delay(long delay) {
#if MI_MALLOC_VERSION >= 212
    mi_option_t option = mi_option_purge_delay;
#else
    mi_option_t option = mi_option_decommit_delay;
#endif
    long former = mi_option_get(option);
    mi_option_set(option, delay);
    return former;
}
#else
#include <malloc.h>
#define ALLOCATOR(function) function
#define USABLE_SIZE malloc_usable_size
enum { KEEPS_FREED_MEMORY = false };

static long swap_purge_delay(long delay) {
    return delay;
}
#endif

enum { HUGE_BLOCK = 16 << 20, PURGE_DELAY_MILLISECONDS = 1000 };

static size_t used;
static size_t noted_limit;

static _Noreturn __attribute__((cold)) void give_up(size_t size) {
    const char *advice = "set maxmemory and maxmemory-clients";
    if (noted_limit > 0 && size > noted_limit)
        advice = "one block was larger than maxmemory; lower proto-max-bulk-len and "
                 "client-query-buffer-limit, or give the server more memory";
    else if (noted_limit > 0 && used + size > noted_limit)
        advice = "loading, clients' buffers and a running command can pass maxmemory; lower "
                 "maxmemory-clients and max-txn-bytes, or give the server more memory";
    else if (noted_limit > 0)
        advice = "maxmemory is more than the system gives; lower it";
    logger_write(LOGGER_NOTHING, "Out of memory: the system refused %zu bytes with %zu in use: %s",
                 size, used, advice);
    abort();
}

/* Pages that go back to the system in every lull cost more to fault in again than a long value
 * takes to arrive. */
static __attribute__((constructor)) void keep_freed_pages_a_while(void) {
    swap_purge_delay(PURGE_DELAY_MILLISECONDS);
}

static void *count_new(void *block, size_t size) {
    if (!block)
        give_up(size);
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

/* What a growing buffer leaves behind would add to the peak, and is of no use to its next step. */
static void *reallocate_huge(void *block, size_t size) {
    long delay = swap_purge_delay(0);
    block = ALLOCATOR(realloc)(block, size);
    swap_purge_delay(delay);
    return block;
}

void *memory_realloc(void *block, size_t size) {
    used -= memory_size(block);
    if (size >= HUGE_BLOCK)
        return count_new(reallocate_huge(block, size), size);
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
    return block ? USABLE_SIZE((void *)block) : 0;
}

size_t memory_used(void) {
    return used;
}

size_t memory_resident(void) {
    char line[128] = "";
    FILE *file = fopen("/proc/self/statm", "re");
    if (!file)
        return 0;
    const char *second = fgets(line, sizeof line, file) ? strchr(line, ' ') : NULL;
    (void)fclose(file);
    return second ? strtoul(second, NULL, 10) * (size_t)sysconf(_SC_PAGESIZE) : 0;
}

void memory_note_limit(size_t limit) {
    noted_limit = limit;
}

void *memory_borrow(size_t size) {
    return KEEPS_FREED_MEMORY ? ALLOCATOR(malloc)(size) : NULL;
}

void memory_return(void *block) {
    long delay = swap_purge_delay(0);
    ALLOCATOR(free)(block);
    swap_purge_delay(delay);
}

void memory_collect(void) {
#ifdef WITH_MIMALLOC
    mi_collect(true);
#endif
}
