/* The patterns of KEYS and PSUBSCRIBE: * ? [set] [^set] [a-z] and \ to escape. */
#pragma once

#include "base/bytes.h"

/* Never backtracks exponentially. */
bool glob_match(struct bytes pattern, struct bytes text, bool ignore_case);
