#include "script/libraries/libraries.h"

#include "base/memory.h"
#include "script/libraries/context.h"
#include "script/libraries/parts.h"

#include <lualib.h>
#include <time.h>

static int os_clock(lua_State *lua) {
    lua_pushnumber(lua, (double)clock() / CLOCKS_PER_SEC);
    return 1;
}

static void add_clock(lua_State *lua) {
    lua_pushcfunction(lua, os_clock);
    lua_setfield(lua, -2, "clock");
}

static const struct library {
    const char *name;
    lua_CFunction open_standard; /* NULL if all of it is ours */
    void (*add_ours)(lua_State *lua);
    const char *removed[5];
} libraries[] = {
    {"_G", luaopen_base, library_add_unpack, {"dofile", "loadfile", "newproxy", "print"}},
    {"string", luaopen_string, library_add_string, {"dump"}},
    {"table", luaopen_table, library_add_table},
    {"math", luaopen_math, library_add_random},
    {"os", NULL, add_clock},
    {"cjson", NULL, library_add_cjson},
    {"cmsgpack", NULL, library_add_cmsgpack},
    {"struct", NULL, library_add_struct},
    {"bit", NULL, library_add_bit},
};

static void open_library(lua_State *lua, const struct library *library) {
    if (library->open_standard) {
        lua_pushcfunction(lua, library->open_standard);
        lua_call(lua, 0, 1);
    } else {
        lua_newtable(lua);
    }
    for (const char *const *name = library->removed; *name; name++) {
        lua_pushnil(lua);
        lua_setfield(lua, -2, *name);
    }
    library->add_ours(lua);
    lua_setglobal(lua, library->name);
}

void libraries_open(lua_State *lua, void (*poll)(lua_State *lua)) {
    library_context_create(lua)->poll = poll;
    libraries_reset(lua);
    for (size_t i = 0; i < COUNT_OF(libraries); i++)
        open_library(lua, &libraries[i]);
}

void libraries_reset(lua_State *lua) {
    struct library_context *context = library_context_find(lua);
    context->json = JSON_DEFAULT_SETTINGS;
    context->seeded = false;
}
