/* The parts of the libraries. Each adds its functions to the table on top of the stack. */
#pragma once

#include <lua.h>

void library_add_random(lua_State *lua);
