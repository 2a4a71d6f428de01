/* A function that runs on a stack of its own, so that it can wait in the middle. */
#pragma once

#include "base/chain.h"

#include <stdbool.h>
#include <ucontext.h>

struct fiber {
    struct link link; /* for its owner */
    void (*run)(void *context);
    void *context; /* NULL once `run` has returned; the fiber may then be given other work */
    ucontext_t own;
    ucontext_t caller;
    char *stack;
    const void *caller_stack; /* these two are for AddressSanitizer */
    size_t caller_stack_size;
};

/* NULL if the system has no room for another stack. */
struct fiber *fiber_new(void);

/* Whether more stacks would leave the process too few mappings for anything else. */
bool fibers_are_scarce(void);

/* It has no work. */
void fiber_free(struct fiber *fiber);

/* Starts its work, or goes on with it, until it yields or is done. True in the second case. */
bool fiber_resume(struct fiber *fiber);

/* From within its work. */
void fiber_yield(struct fiber *fiber);
