#include "script/read_only.h"

#include "script/guards.h"

#include <lauxlib.h>
#include <stdbool.h>

/* Its address, which no script can make, is at index 1 of a view's metatable. */
static char mark;

static const char refusal[] = "Attempt to modify a readonly table";

static int refuse_change(lua_State *lua) {
    return luaL_error(lua, "%s", refusal);
}

/* What getmetatable shows of any view: an empty view, which shows itself. */
static void push_decoy(lua_State *lua, int view) {
    lua_pushlightuserdata(lua, &mark);
    lua_rawget(lua, LUA_REGISTRYINDEX);
    if (!lua_isnil(lua, -1))
        return;
    lua_pop(lua, 1);
    lua_pushlightuserdata(lua, &mark);
    lua_pushvalue(lua, view);
    lua_rawset(lua, LUA_REGISTRYINDEX);
    lua_pushvalue(lua, view);
}

void read_only_wrap(lua_State *lua) {
    int table = lua_gettop(lua);
    lua_newtable(lua);
    lua_createtable(lua, 1, 3);
    lua_pushlightuserdata(lua, &mark);
    lua_rawseti(lua, -2, 1);
    lua_pushvalue(lua, table);
    lua_setfield(lua, -2, "__index");
    lua_pushcfunction(lua, refuse_change);
    lua_setfield(lua, -2, "__newindex");
    push_decoy(lua, table + 1);
    lua_setfield(lua, -2, "__metatable");
    lua_setmetatable(lua, -2);
    lua_replace(lua, table);
}

void read_only_retarget(lua_State *lua, int view) {
    lua_getmetatable(lua, view);
    lua_insert(lua, -2);
    lua_setfield(lua, -2, "__index");
    lua_pop(lua, 1);
}

static bool first_is_view(lua_State *lua) {
    if (!lua_getmetatable(lua, 1))
        return false;
    lua_rawgeti(lua, -1, 1);
    bool is_view = lua_touserdata(lua, -1) == &mark;
    lua_pop(lua, 2);
    return is_view;
}

static int write_unless_view(lua_State *lua) {
    if (!first_is_view(lua))
        return guard_call_original(lua);
    lua_pushstring(lua, refusal);
    return lua_error(lua);
}

/* For a function that does not return its first argument. */
static int read_through_view(lua_State *lua) {
    if (first_is_view(lua)) {
        luaL_getmetafield(lua, 1, "__index");
        lua_replace(lua, 1);
    }
    return guard_call_original(lua);
}

/* Lua's pairs returns its first upvalue, which is the plain next. That is the quicker one. */
static int pairs_through_view(lua_State *lua) {
    bool is_view = first_is_view(lua);
    int count = guard_call_original(lua);
    if (is_view) {
        lua_pushvalue(lua, GUARD_EXTRA);
        lua_replace(lua, -count - 1);
    }
    return count;
}

void read_only_guard_globals(lua_State *lua) {
    /* The first view becomes the decoy. */
    lua_newtable(lua);
    read_only_wrap(lua);
    lua_pop(lua, 1);

    guard_function(lua, "_G", "rawset", write_unless_view);
    guard_function(lua, "_G", "setmetatable", write_unless_view);
    guard_function(lua, "table", "insert", write_unless_view);
    guard_function(lua, "_G", "rawget", read_through_view);
    guard_function(lua, "_G", "next", read_through_view);
    lua_getglobal(lua, "next");
    guard_function_with_extra(lua, "_G", "pairs", pairs_through_view);
}
