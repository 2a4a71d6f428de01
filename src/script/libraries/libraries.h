/* What a script can call besides `redis`: the safe part of Lua's standard library, and cjson,
 * cmsgpack, struct and bit, all as in Redis 7.4. They take memory from Lua's allocator only, and
 * hold none that an error could leak. */
#pragma once

#include <lua.h>

/* Sets the libraries as plain globals, or raises an error for lack of memory. No hook is reached
 * inside a C function, so those that can run long call `poll` about every millisecond or sooner,
 * with the running coroutine. It may raise an error, and must otherwise leave the stack alone.
 *
 * Left as Lua has them, for the sandbox to guard: load, loadstring, collectgarbage, pcall, xpcall,
 * coroutine.resume, and the functions that get or set metatables and environments. */
void libraries_open(lua_State *lua, void (*poll)(lua_State *lua));

/* Forgets what the last script set: cjson's settings and math.randomseed. Without a seed,
 * math.random goes on from script to script, as in Redis. Raises no error. */
void libraries_reset(lua_State *lua);
