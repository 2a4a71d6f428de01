/* The globals that all scripts share. None of them can change what another sees, load bytecode,
 * steer the collector, or catch a stop. */
#pragma once

#include "base/bytes.h"

#include <lua.h>

/* Opens the libraries as plain globals, to which the caller may add. */
void sandbox_open(lua_State *lua);

/* Makes the globals and the tables in them read-only, and pushes the real table of globals. */
void sandbox_seal(lua_State *lua);

/* Has reading an absent field of the table on top raise an error, as for a global. */
void sandbox_forbid_absent(lua_State *lua);

/* As luaL_loadbuffer, within a watch. If the watchdog stops it, what it pushes is of no use. */
int sandbox_compile(lua_State *lua, struct bytes source, const char *name);
