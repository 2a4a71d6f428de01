/* A figure from a run that went wrong is worthless, so every fault ends the program. */
#pragma once

#include <stdint.h>

_Noreturn void fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Fails unless the server gave the value that the workload's own books hold. */
void expect(const char *what, uint64_t actual, uint64_t expected);
