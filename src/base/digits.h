/* Writing decimal digits, for the paths on which a call would cost as much. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <string.h>

static inline size_t digits_count(uint64_t value) {
    if (value < 100)
        return 1U + (value >= 10);
    size_t count = 1;
    for (; value >= 10000; value /= 10000)
        count += 4;
    return value < 100 ? count + (value >= 10) : count + 2 + (value >= 1000);
}

/* Writes the digits so that they stop at `end`. */
static inline void digits_put_before(char *end, uint64_t value) {
    static const char pairs[] = "00010203040506070809101112131415161718192021222324"
                                "25262728293031323334353637383940414243444546474849"
                                "50515253545556575859606162636465666768697071727374"
                                "75767778798081828384858687888990919293949596979899";
    for (; value >= 100; value /= 100) {
        end -= 2;
        memcpy(end, pairs + value % 100 * 2, 2);
    }
    if (value >= 10)
        memcpy(end - 2, pairs + value * 2, 2);
    else
        end[-1] = (char)('0' + value);
}

/* Returns the first byte after them. */
static inline char *digits_put(char *target, uint64_t value) {
    char *end = target + digits_count(value);
    digits_put_before(end, value);
    return end;
}
