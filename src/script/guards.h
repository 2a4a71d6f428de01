/* Puts a check before or after a library's C function, at the cost of no second Lua call: the
 * guard gets the function's upvalues, and so can run it in its own frame. */
#pragma once

#include <lua.h>

enum {
    MOST_GUARDED_UPVALUES = 2,
    GUARD_ORIGINAL = lua_upvalueindex(MOST_GUARDED_UPVALUES + 1),
    GUARD_EXTRA = lua_upvalueindex(MOST_GUARDED_UPVALUES + 2),
};

/* Replaces `name` in the global table `library`. The second pops a value, for GUARD_EXTRA. */
void guard_function(lua_State *lua, const char *library, const char *name, lua_CFunction guard);
void guard_function_with_extra(lua_State *lua, const char *library, const char *name,
                               lua_CFunction guard);

static inline int guard_call_original(lua_State *lua) {
    return lua_tocfunction(lua, GUARD_ORIGINAL)(lua);
}
