/* The sums behind INCRBY and INCRBYFLOAT and their kin. Each returns false after replying an
 * error. */
#pragma once

#include "service/call.h"

bool call_add_ints(struct call *call, int64_t value, int64_t increment, int64_t *sum);

/* Appends the sum to `text`, with up to 17 decimals and no exponent. */
bool call_add_floats(struct call *call, long double value, long double increment,
                     struct buffer *text);
