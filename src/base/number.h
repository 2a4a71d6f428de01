/* Numbers as text, by the rules that Redis clients know. */
#pragma once

#include "base/bytes.h"

#include <stdint.h>

/* Room for any int64_t, uint64_t or double. */
enum { NUMBER_TEXT_SIZE = 32 };

/* Only the canonical decimal form: no space, plus sign, leading zero or "-0". */
bool number_parse_int(struct bytes text, int64_t *value);
bool number_parse_uint(struct bytes text, uint64_t *value);

/* What strtod takes, whole, without leading space; not NaN and not out of range. */
bool number_parse_double(struct bytes text, double *value);
bool number_parse_long_double(struct bytes text, long double *value);

/* Each writes into `room` and returns the text, which has no NUL. */
struct bytes number_format_int(int64_t value, char room[NUMBER_TEXT_SIZE]);
struct bytes number_format_uint(uint64_t value, char room[NUMBER_TEXT_SIZE]);
/* Short text that reads back as `value`: that of Redis 7.2. */
struct bytes number_format_double(double value, char room[NUMBER_TEXT_SIZE]);
