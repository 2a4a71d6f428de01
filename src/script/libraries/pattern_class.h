/* The items of a pattern that match one byte: a literal, the dot, %class and [set]. */
#pragma once

#include "base/bytes.h"

#include <lua.h>

/* The item that `pattern` begins with. Raises an error if it is unfinished. */
struct bytes pattern_class_read(lua_State *lua, const char *pattern);

bool pattern_class_has(struct bytes item, char byte);
