/* The story of the current episode, which is printed with its seed if it fails or crashes. */
#pragma once

#include "base/bytes.h"

#include <stdint.h>

void trace_catch_crashes(void);
void trace_begin(uint64_t seed, int steps, bool is_dense);
void trace_print(void);

/* A line in the manner of redis-tests/scenarios. */
void trace_step(int actor, const char *lead, struct bytes text);
void trace_note(const char *format, ...) __attribute__((format(printf, 1, 2)));

_Noreturn void trace_fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

#define REQUIRE(condition, ...) ((condition) ? (void)0 : trace_fail(__VA_ARGS__))

static inline char actor_letter(int actor) {
    return (char)('A' + actor);
}
