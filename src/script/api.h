/* The table `redis`. */
#pragma once

#include <lua.h>

/* As a running script or function has it. */
void api_push_for_running(lua_State *lua);

/* The part that a library has too while it loads. */
void api_push_common(lua_State *lua);
