#include "router/errands/fiber.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

/* GCC and Clang tell of AddressSanitizer in different ways. */
#ifndef __has_feature
#define __has_feature(feature) 0 /* NOLINT */
#endif

#if defined(__SANITIZE_ADDRESS__) || __has_feature(address_sanitizer)
#include <sanitizer/asan_interface.h>
#define FORGET_FRAMES __asan_unpoison_memory_region
#define BEGIN_SWITCH __sanitizer_start_switch_fiber
#define END_SWITCH __sanitizer_finish_switch_fiber
#else
#define FORGET_FRAMES(stack, size) (void)(stack)
#define BEGIN_SWITCH(kept, stack, size) (void)(kept)
#define END_SWITCH(kept, stack, size) (void)(kept)
#endif

/* Only the pages in use take memory. The guard is at the low end, where an overflow arrives. */
enum { STACK_SIZE = 256 * 1024, GUARD_SIZE = 64 * 1024 };

enum { USUAL_MOST_MAPPINGS = 65530 };

static size_t fiber_count;

/* makecontext has no portable way to pass a pointer. */
static struct fiber *resumed;

static void serve(void) {
    struct fiber *fiber = resumed;
    END_SWITCH(NULL, &fiber->caller_stack, &fiber->caller_stack_size);
    for (;;) {
        fiber->run(fiber->context);
        fiber->context = NULL;
        fiber_yield(fiber);
    }
}

static void set_up(struct fiber *fiber) {
    (void)getcontext(&fiber->own);
    fiber->own.uc_stack = (stack_t){.ss_sp = fiber->stack, .ss_size = STACK_SIZE};
    makecontext(&fiber->own, serve, 0);
}

static size_t read_most_mappings(void) {
    char text[32] = "";
    FILE *file = fopen("/proc/sys/vm/max_map_count", "re");
    size_t most = file && fgets(text, sizeof text, file) ? strtoul(text, NULL, 10) : 0;
    if (file)
        (void)fclose(file);
    return most > 0 ? most : USUAL_MOST_MAPPINGS;
}

/* A stack and its guard are two mappings. A quarter of all stay free. */
bool fibers_are_scarce(void) {
    static size_t most_mappings;
    if (most_mappings == 0)
        most_mappings = read_most_mappings();
    return 2 * fiber_count >= most_mappings - most_mappings / 4;
}

struct fiber *fiber_new(void) {
    char *block = mmap(NULL, GUARD_SIZE + STACK_SIZE, PROT_NONE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    if (block == MAP_FAILED)
        return NULL;
    if (mprotect(block + GUARD_SIZE, STACK_SIZE, PROT_READ | PROT_WRITE) != 0) {
        (void)munmap(block, GUARD_SIZE + STACK_SIZE);
        return NULL;
    }
    struct fiber *fiber = memory_zalloc(sizeof *fiber);
    fiber->stack = block + GUARD_SIZE;
    set_up(fiber);
    fiber_count++;
    return fiber;
}

void fiber_free(struct fiber *fiber) {
    FORGET_FRAMES(fiber->stack, STACK_SIZE);
    (void)munmap(fiber->stack - GUARD_SIZE, GUARD_SIZE + STACK_SIZE);
    memory_free(fiber);
    fiber_count--;
}

bool fiber_resume(struct fiber *fiber) {
    void *kept = NULL;
    resumed = fiber;
    BEGIN_SWITCH(&kept, fiber->stack, STACK_SIZE);
    (void)swapcontext(&fiber->caller, &fiber->own);
    END_SWITCH(kept, NULL, NULL);
    return !fiber->context;
}

void fiber_yield(struct fiber *fiber) {
    void *kept = NULL;
    BEGIN_SWITCH(&kept, fiber->caller_stack, fiber->caller_stack_size);
    (void)swapcontext(&fiber->own, &fiber->caller);
    END_SWITCH(kept, &fiber->caller_stack, &fiber->caller_stack_size);
}
