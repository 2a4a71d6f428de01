/* The decimal digits of a double. */
#pragma once

#include <stdint.h>

/* digits * 10^exponent */
struct decimal {
    uint64_t digits;
    int exponent;
};

/* Reads back as `value`, which is finite and above 0. The digits are nearly always the fewest that
 * do, and may end in zeros. */
struct decimal decimal_of(double value);
