/* What every libFuzzer target needs. */
#pragma once

#include "base/bytes.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

/* Each target has this. All that it allocates must be freed or left to base/reclaim.h. */
void fuzz(struct bytes input);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(condition)                                                                         \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            (void)fprintf(stderr, "%s:%d: not true: %s\n", __FILE__, __LINE__, #condition);        \
            abort();                                                                               \
        }                                                                                          \
    } while (0)
