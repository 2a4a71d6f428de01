/* The cjson table and its settings. Each function has the settings as its second upvalue. */
#include "script/libraries/cjson.h"

#include "script/libraries/context.h"
#include "script/libraries/parts.h"

#include <limits.h>

static struct json_settings *own_settings(lua_State *lua) {
    return lua_touserdata(lua, lua_upvalueindex(2));
}

static int convert(lua_State *lua, void (*conversion)(lua_State *, const struct json_settings *)) {
    if (lua_gettop(lua) != 1)
        library_refuse_argument(lua, 1, "expected 1 argument");
    conversion(lua, own_settings(lua));
    return 1;
}

static int encode(lua_State *lua) {
    return convert(lua, cjson_encode);
}

static int decode(lua_State *lua) {
    return convert(lua, cjson_decode);
}

/* A setting function changes the settings whose arguments are not nil, and returns them all. */
static struct json_settings *begin_setting(lua_State *lua, int arguments) {
    if (lua_gettop(lua) > arguments)
        library_refuse_argument(lua, arguments + 1, "found too many arguments");
    lua_settop(lua, arguments);
    return own_settings(lua);
}

static int exchange_number(lua_State *lua, int argument, int *setting, int least, int most) {
    int value = luaL_optint(lua, argument, *setting);
    if (value < least || value > most) {
        /* Redis blames the first argument for any of them. */
        library_refuse_argument(
            lua, 1, lua_pushfstring(lua, "expected integer between %d and %d", least, most));
    }
    *setting = value;
    lua_pushinteger(lua, value);
    return 1;
}

static const char *const off_on[] = {"off", "on", NULL};
static const char *const off_on_null[] = {"off", "on", "null", NULL};

static int exchange_switch(lua_State *lua, enum json_switch *setting, const char *const names[]) {
    if (lua_isboolean(lua, 1))
        *setting = lua_toboolean(lua, 1) ? JSON_ON : JSON_OFF;
    else if (!lua_isnil(lua, 1))
        *setting = (enum json_switch)luaL_checkoption(lua, 1, NULL, names);
    if (*setting == JSON_AS_NULL)
        lua_pushliteral(lua, "null");
    else
        lua_pushboolean(lua, *setting == JSON_ON);
    return 1;
}

static int encode_sparse_array(lua_State *lua) {
    struct json_settings *settings = begin_setting(lua, 3);
    exchange_switch(lua, &settings->sparse_convert, off_on);
    exchange_number(lua, 2, &settings->sparse_ratio, 0, INT_MAX);
    exchange_number(lua, 3, &settings->sparse_safe, 0, INT_MAX);
    return 3;
}

static int encode_max_depth(lua_State *lua) {
    return exchange_number(lua, 1, &begin_setting(lua, 1)->encode_max_depth, 1, INT_MAX);
}

static int decode_max_depth(lua_State *lua) {
    return exchange_number(lua, 1, &begin_setting(lua, 1)->decode_max_depth, 1, INT_MAX);
}

static int encode_number_precision(lua_State *lua) {
    return exchange_number(lua, 1, &begin_setting(lua, 1)->precision, 1, JSON_MAX_PRECISION);
}

static int encode_keep_buffer(lua_State *lua) {
    return exchange_switch(lua, &begin_setting(lua, 1)->keep_buffer, off_on);
}

static int encode_invalid_numbers(lua_State *lua) {
    return exchange_switch(lua, &begin_setting(lua, 1)->encode_invalid_numbers, off_on_null);
}

static int decode_invalid_numbers(lua_State *lua) {
    return exchange_switch(lua, &begin_setting(lua, 1)->decode_invalid_numbers, off_on);
}

static int new_instance(lua_State *lua);

/* Pops the address of the settings, and fills the table below it. */
static void fill_instance(lua_State *lua) {
    static const luaL_Reg functions[] = {
        {"encode", encode},
        {"decode", decode},
        {"encode_sparse_array", encode_sparse_array},
        {"encode_max_depth", encode_max_depth},
        {"decode_max_depth", decode_max_depth},
        {"encode_number_precision", encode_number_precision},
        {"encode_keep_buffer", encode_keep_buffer},
        {"encode_invalid_numbers", encode_invalid_numbers},
        {"decode_invalid_numbers", decode_invalid_numbers},
        {"new", new_instance},
        {NULL, NULL},
    };
    for (const luaL_Reg *function = functions; function->name; function++) {
        lua_pushlightuserdata(lua, library_context_find(lua));
        lua_pushvalue(lua, -2);
        lua_pushcclosure(lua, function->func, 2);
        lua_setfield(lua, -3, function->name);
    }
    lua_pop(lua, 1);
    lua_pushlightuserdata(lua, NULL);
    lua_setfield(lua, -2, "null");
    library_add_name(lua, "cjson", "2.1.0");
}

static int new_instance(lua_State *lua) {
    lua_newtable(lua);
    struct json_settings *settings = lua_newuserdata(lua, sizeof *settings);
    *settings = JSON_DEFAULT_SETTINGS;
    fill_instance(lua);
    return 1;
}

void library_add_cjson(lua_State *lua) {
    lua_pushlightuserdata(lua, &library_context_find(lua)->json);
    fill_instance(lua);
}
