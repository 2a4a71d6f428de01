/* Tells what happens in an episode, if asked to, and how to repeat one that fails. */
#pragma once

#include "world.h"

extern bool is_tracing;

/* Also catches crashes and hangs from now on. `flags` are what else it takes to repeat it. */
void trace_begin(uint64_t seed, const char *flags);

/* The machine may be NULL. */
void trace_line(const struct machine *machine, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

_Noreturn void trace_fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

#define TRACE(...) (is_tracing ? trace_line(__VA_ARGS__) : (void)0)
#define REQUIRE(condition, ...) ((condition) ? (void)0 : trace_fail(__VA_ARGS__))
