/* cmocka, after the headers that it needs, and the length of seeded random tests. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

/* `usual`, times the environment's TXSPACE_TEST_SCALE if that is set. */
static inline size_t scaled(size_t usual) {
    const char *scale = getenv("TXSPACE_TEST_SCALE");
    return scale ? usual * strtoul(scale, NULL, 10) : usual;
}
