#include "script/guards.h"

#include <assert.h>

void guard_function_with_extra(lua_State *lua, const char *library, const char *name,
                               lua_CFunction guard) {
    int extra = lua_gettop(lua);
    int table = extra + 1;
    int original = extra + 2;
    lua_getglobal(lua, library);
    lua_getfield(lua, table, name);
    for (int i = 1; lua_getupvalue(lua, original, i);)
        i++;
    assert(lua_iscfunction(lua, original) && lua_gettop(lua) <= original + MOST_GUARDED_UPVALUES);
    lua_settop(lua, original + MOST_GUARDED_UPVALUES);
    lua_pushvalue(lua, original);
    lua_pushvalue(lua, extra);
    lua_pushcclosure(lua, guard, MOST_GUARDED_UPVALUES + 2);
    lua_setfield(lua, table, name);
    lua_settop(lua, extra - 1);
}

void guard_function(lua_State *lua, const char *library, const char *name, lua_CFunction guard) {
    lua_pushnil(lua);
    guard_function_with_extra(lua, library, name, guard);
}
