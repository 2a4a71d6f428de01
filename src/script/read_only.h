/* Tables that no script can change. Lua has none, so scripts get an empty table, a view, whose
 * hidden metatable reads from the real one and refuses to write. */
#pragma once

#include <lua.h>

/* Replaces the table on top with a view of it. */
void read_only_wrap(lua_State *lua);

/* Has the view at `view` show the table on top from now on, which is popped. */
void read_only_retarget(lua_State *lua, int view);

/* Makes the global functions that bypass metatables respect views: rawset, setmetatable and
 * table.insert refuse them, and rawget, next and pairs see through them. */
void read_only_guard_globals(lua_State *lua);
