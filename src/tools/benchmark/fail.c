#include "tools/benchmark/fail.h"

#include "base/buffer.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

void fail(const char *format, ...) {
    struct buffer message = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&message, format, arguments);
    va_end(arguments);
    (void)fflush(stdout);
    (void)fprintf(stderr, "txspace-benchmark: %s\n", message.data);
    _Exit(EXIT_FAILURE);
}

void expect(const char *what, uint64_t actual, uint64_t expected) {
    if (actual != expected)
        fail("check failed: %s is %" PRIu64 ", not %" PRIu64, what, actual, expected);
}
