/* The patterns of KEYS and PSUBSCRIBE: * ? [set] [^set] [a-z] and \ to escape. */
#pragma once

#include "base/buffer.h"

/* Never backtracks exponentially. */
bool glob_match(struct bytes pattern, struct bytes text, bool ignore_case);

/* For a pattern that many texts will meet: one that matches the same texts, heeding case, and has
 * no long set or row of stars to be read again for each. It is `pattern`, or lies in `room`. */
struct bytes glob_simplify(struct bytes pattern, struct buffer *room);
