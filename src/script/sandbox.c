#include "script/sandbox.h"

#include "script/guards.h"
#include "script/libraries/libraries.h"
#include "script/read_only.h"
#include "script/values.h"
#include "script/watchdog.h"

#include <lauxlib.h>

enum { SOURCE_PIECE_SIZE = 4096 };

/* In pieces, as some programs take the compiler quadratic time. */
static const char *read_source(lua_State *lua, void *context, size_t *size) {
    struct bytes *rest = context;
    *size = rest->size < SOURCE_PIECE_SIZE ? rest->size : SOURCE_PIECE_SIZE;
    if (*size == 0 || !watchdog_allows(watchdog_of(lua)))
        return NULL;
    rest->data += *size;
    rest->size -= *size;
    return rest->data - *size;
}

int sandbox_compile(lua_State *lua, struct bytes source, const char *name) {
    if (bytes_start_with(source, BYTES("\033"))) {
        lua_pushliteral(lua, "attempt to load a binary chunk");
        return LUA_ERRSYNTAX;
    }
    /* Lua's compiler does not anchor the chunk's name, so a collection would free it. */
    lua_gc(lua, LUA_GCSTOP, 0);
    int status = lua_load(lua, read_source, &source, name);
    lua_gc(lua, LUA_GCRESTART, 0);
    return status;
}

static int compile_for_script(lua_State *lua, struct bytes source, const char *name) {
    int status = sandbox_compile(lua, source, name);
    watchdog_pass_on_stop(lua);
    if (status == 0)
        return 1;
    lua_pushnil(lua);
    lua_insert(lua, -2);
    return 2;
}

static int load_string(lua_State *lua) {
    const char *source = luaL_checkstring(lua, 1);
    return compile_for_script(lua, value_text(lua, 1), luaL_optstring(lua, 2, source));
}

static int gather_pieces(lua_State *lua) {
    luaL_Buffer source;
    luaL_buffinit(lua, &source);
    for (;;) {
        watchdog_poll(lua);
        lua_pushvalue(lua, 1);
        lua_call(lua, 0, 1);
        if (!lua_isnil(lua, -1) && !lua_isstring(lua, -1))
            return luaL_error(lua, "reader function must return a string");
        if (value_text(lua, -1).size == 0)
            break;
        luaL_addvalue(&source);
    }
    lua_pop(lua, 1);
    luaL_pushresult(&source);
    return 1;
}

/* The reader has finished before the compiler starts, so it cannot run the collector under it. */
static int load_pieces(lua_State *lua) {
    const char *name = luaL_optstring(lua, 2, "=(load)");
    luaL_checktype(lua, 1, LUA_TFUNCTION);
    lua_pushnil(lua);
    lua_pushcfunction(lua, gather_pieces);
    lua_pushvalue(lua, 1);
    int status = lua_pcall(lua, 1, 1, 0);
    watchdog_pass_on_stop(lua);
    return status == 0 ? compile_for_script(lua, value_text(lua, -1), name) : 2;
}

/* Settings of the collector would outlast the script, so they are accepted without effect. */
static int collect_garbage(lua_State *lua) {
    struct bytes option = bytes_of(luaL_optstring(lua, 1, "collect"));
    watchdog_poll(lua);
    if (!bytes_equal(option, BYTES("stop")) && !bytes_start_with(option, BYTES("set")))
        return guard_call_original(lua);
    lua_pushinteger(lua, 0);
    return 1;
}

/* As in Redis, the error of a command is caught as its text. */
static int protected_call(lua_State *lua) {
    int count = guard_call_original(lua);
    if (lua_toboolean(lua, 1))
        return count;
    watchdog_pass_on_stop(lua);
    if (lua_istable(lua, 2) && value_push_field(lua, 2, "err") == LUA_TSTRING)
        lua_replace(lua, 2);
    lua_settop(lua, 2);
    return 2;
}

/* No hook fires in a handler for an error that a hook has raised. */
static int handle_unless_stopped(lua_State *lua) {
    if (watchdog_of(lua)->stop == STOP_NONE) {
        lua_pushvalue(lua, lua_upvalueindex(1));
        lua_insert(lua, 1);
        lua_call(lua, 1, 1);
    }
    return 1;
}

static int pass_on_stop(lua_State *lua) {
    int count = guard_call_original(lua);
    watchdog_pass_on_stop(lua);
    return count;
}

static int handled_call(lua_State *lua) {
    luaL_checkany(lua, 2);
    lua_settop(lua, 2);
    lua_pushcclosure(lua, handle_unless_stopped, 1);
    return pass_on_stop(lua);
}

/* Each coroutine counts its own instructions, so a tree of short ones would never reach the hook.
 */
static int make_coroutine(lua_State *lua) {
    watchdog_poll(lua);
    watchdog_expect_coroutine(lua);
    return guard_call_original(lua);
}

void sandbox_open(lua_State *lua) {
    libraries_open(lua, watchdog_poll);
    read_only_guard_globals(lua);
    lua_register(lua, "loadstring", load_string);
    lua_register(lua, "load", load_pieces);
    guard_function(lua, "_G", "collectgarbage", collect_garbage);
    guard_function(lua, "_G", "pcall", protected_call);
    guard_function(lua, "_G", "xpcall", handled_call);
    guard_function(lua, "coroutine", "resume", pass_on_stop);
    guard_function(lua, "coroutine", "create", make_coroutine);
    guard_function(lua, "coroutine", "wrap", make_coroutine);
    lua_pushnil(lua);
    lua_setglobal(lua, "getfenv");
    lua_pushnil(lua);
    lua_setglobal(lua, "setfenv");
}

static int refuse_absent(lua_State *lua) {
    if (!lua_isstring(lua, 2))
        return luaL_error(lua,
                          "Second argument to luaProtectedTableError must be a string or number");
    return luaL_error(lua, "Script attempted to access nonexistent global variable '%s'",
                      lua_tostring(lua, 2));
}

void sandbox_forbid_absent(lua_State *lua) {
    lua_pushcfunction(lua, refuse_absent);
    value_wrap(lua, "__index");
    lua_setmetatable(lua, -2);
}

/* Methods of strings come from the real library; scripts see a metatable with its view. */
static void hide_string_metatable(lua_State *lua) {
    lua_pushliteral(lua, "");
    lua_getmetatable(lua, -1);
    lua_getglobal(lua, "string");
    value_wrap(lua, "__index");
    read_only_wrap(lua);
    lua_setfield(lua, -2, "__metatable");
    lua_pop(lua, 2);
}

void sandbox_seal(lua_State *lua) {
    lua_pushvalue(lua, LUA_GLOBALSINDEX);
    int globals = lua_gettop(lua);
    lua_pushnil(lua);
    while (lua_next(lua, globals)) {
        if (lua_istable(lua, -1))
            read_only_wrap(lua);
        lua_pushvalue(lua, -2);
        lua_insert(lua, -2);
        lua_rawset(lua, globals);
    }
    hide_string_metatable(lua);
    sandbox_forbid_absent(lua);
    lua_getglobal(lua, "redis");
    lua_setglobal(lua, "server");
    lua_getglobal(lua, "_G");
    lua_replace(lua, LUA_GLOBALSINDEX);
}
