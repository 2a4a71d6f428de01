#pragma once

#include "base/bytes.h"

#include <stdint.h>

/* The size of the well-formed UTF-8 character that `text` starts with, whose code point is stored;
 * or 0 if there is none. `text` is not empty. */
size_t utf8_decode(struct bytes text, uint32_t *point);

bool utf8_is_valid(struct bytes text);
