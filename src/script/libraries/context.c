#include "script/libraries/context.h"

#include <stdarg.h>
#include <stdlib.h>

/* Its address is the context's key in the registry. */
static char registry_key;

struct library_context *library_context_create(lua_State *lua) {
    lua_pushlightuserdata(lua, &registry_key);
    struct library_context *context = lua_newuserdata(lua, sizeof *context);
    *context = (struct library_context){0};
    lua_rawset(lua, LUA_REGISTRYINDEX);
    return context;
}

struct library_context *library_context_find(lua_State *lua) {
    lua_pushlightuserdata(lua, &registry_key);
    lua_rawget(lua, LUA_REGISTRYINDEX);
    struct library_context *context = lua_touserdata(lua, -1);
    lua_pop(lua, 1);
    return context;
}

void library_add_functions(lua_State *lua, const luaL_Reg *functions) {
    struct library_context *context = library_context_find(lua);
    for (const luaL_Reg *function = functions; function->name; function++) {
        lua_pushlightuserdata(lua, context);
        lua_getfield(lua, -2, function->name);
        lua_pushcclosure(lua, function->func, 2);
        lua_setfield(lua, -2, function->name);
    }
}

void library_add_name(lua_State *lua, const char *name, const char *version) {
    lua_pushstring(lua, name);
    lua_setfield(lua, -2, "_NAME");
    lua_pushstring(lua, version);
    lua_setfield(lua, -2, "_VERSION");
}

void library_fail(lua_State *lua, const char *format, ...) {
    luaL_where(lua, 1);
    va_list arguments;
    va_start(arguments, format);
    lua_pushvfstring(lua, format, arguments);
    va_end(arguments);
    lua_concat(lua, 2);
    lua_error(lua);
    abort();
}

void library_refuse_argument(lua_State *lua, int argument, const char *reason) {
    luaL_argerror(lua, argument, reason);
    abort();
}
