/* The parts of the libraries. Each adds its functions to the table on top of the stack. */
#pragma once

#include <lua.h>

/* Stand-ins for those of Lua's functions that can crash, or run long without reaching a hook. */
void library_add_unpack(lua_State *lua);
void library_add_string(lua_State *lua);
void library_add_table(lua_State *lua);

void library_add_random(lua_State *lua);
void library_add_cjson(lua_State *lua);
void library_add_cmsgpack(lua_State *lua);
void library_add_struct(lua_State *lua);
void library_add_bit(lua_State *lua);
