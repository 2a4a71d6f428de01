#pragma once

#include "base/bytes.h"

/* Runs a chunk that has `input` as its `...` and can call same(a, b), which compares deeply.
 * Aborts if the chunk raises an error. */
void lua_check(const char *source, struct bytes input);
