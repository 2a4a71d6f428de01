/* Stand-ins for unpack and the looping functions of `table`. With keys 1, 2, 4, 8 and so on, a
 * table of thirty values has a length of a billion, so no loop up to a length is short. */
#include "script/libraries/parts.h"
#include "script/libraries/text_builder.h"

#include <limits.h>

static int length_of_first_argument(lua_State *lua) {
    luaL_checktype(lua, 1, LUA_TTABLE);
    size_t length = lua_objlen(lua, 1);
    if (length >= INT_MAX)
        library_refuse_argument(lua, 1, "array too big");
    return (int)length;
}

/* Lua's own overflows in counting the range, and then writes past its stack. */
static int base_unpack(lua_State *lua) {
    int length = length_of_first_argument(lua);
    int first = luaL_optint(lua, 2, 1);
    int64_t count = (int64_t)luaL_optint(lua, 3, length) - first + 1;
    if (count <= 0)
        return 0;
    if (count > LUAI_MAXCSTACK || !lua_checkstack(lua, (int)count))
        library_fail(lua, "too many results to unpack");
    for (int i = 0; i < count; i++)
        lua_rawgeti(lua, 1, first + i);
    return (int)count;
}

/* Moves the values between `gap` and `target` by one, so that the gap comes to be at `target`. */
static void move_gap(lua_State *lua, int gap, int target) {
    struct library_call call = library_call_of(lua);
    for (int step = gap < target ? 1 : -1; gap != target; gap += step) {
        library_spend(&call, WORK_OF_VALUE);
        lua_rawgeti(lua, 1, gap + step);
        lua_rawseti(lua, 1, gap);
    }
}

static int table_insert(lua_State *lua) {
    int end = length_of_first_argument(lua) + 1;
    int arguments = lua_gettop(lua);
    if (arguments != 2 && arguments != 3)
        library_fail(lua, "wrong number of arguments to 'insert'");
    int position = arguments == 3 ? luaL_checkint(lua, 2) : end;
    if (position < end)
        move_gap(lua, end, position);
    lua_rawseti(lua, 1, position);
    return 0;
}

static int table_remove(lua_State *lua) {
    int length = length_of_first_argument(lua);
    int position = luaL_optint(lua, 2, length);
    if (position < 1 || position > length)
        return 0;
    lua_rawgeti(lua, 1, position);
    move_gap(lua, position, length);
    lua_pushnil(lua);
    lua_rawseti(lua, 1, length);
    return 1;
}

static int table_concat(lua_State *lua) {
    struct bytes separator = lua_isnoneornil(lua, 2) ? BYTES("") : text_argument(lua, 2);
    int length = length_of_first_argument(lua);
    int first = luaL_optint(lua, 3, 1);
    int last = luaL_optint(lua, 4, length);
    struct text_builder result;
    text_begin(&result, lua);
    for (int64_t index = first; index <= last; index++) {
        library_spend(&result.call, WORK_OF_VALUE);
        lua_rawgeti(lua, 1, (int)index);
        struct bytes piece = text_at(lua, -1);
        if (!piece.data) {
            library_fail(lua, "invalid value (%s) at index %d in table for 'concat'",
                         luaL_typename(lua, -1), (int)index);
        }
        text_append(&result, piece);
        lua_pop(lua, 1);
        if (index < last)
            text_append(&result, separator);
    }
    text_push(&result);
    return 1;
}

static size_t work_of_value(lua_State *lua, int index) {
    return WORK_OF_VALUE + (lua_type(lua, index) == LUA_TSTRING ? lua_objlen(lua, index) : 0);
}

/* Stands for its second upvalue, a C function of two values; or for `<`, if that is nil. */
static int polling_callback(lua_State *lua) {
    struct library_call call = library_call_of(lua);
    library_spend(&call, work_of_value(lua, 1) + work_of_value(lua, 2));
    if (lua_isnil(lua, lua_upvalueindex(2))) {
        lua_pushboolean(lua, lua_lessthan(lua, 1, 2));
    } else {
        lua_pushvalue(lua, lua_upvalueindex(2));
        lua_insert(lua, 1);
        lua_call(lua, 2, 1);
    }
    return 1;
}

static void wrap_callback(lua_State *lua) {
    lua_settop(lua, 2);
    lua_pushvalue(lua, lua_upvalueindex(1));
    lua_insert(lua, 2);
    lua_pushcclosure(lua, polling_callback, 2);
}

static int run_original(lua_State *lua) {
    return lua_tocfunction(lua, lua_upvalueindex(2))(lua);
}

/* A callback in Lua reaches the hook, and one in C is made to poll. */
static int with_callback(lua_State *lua) {
    if (lua_iscfunction(lua, 2))
        wrap_callback(lua);
    return run_original(lua);
}

/* Whether sorting is quick even in its worst case, which compares every pair. */
static bool is_quick_to_sort(lua_State *lua) {
    enum { MOST_WORK = 64 * 1024 };
    int length = length_of_first_argument(lua);
    size_t work = 0;
    for (int index = 1; index <= length && work <= MOST_WORK; index++) {
        lua_rawgeti(lua, 1, index);
        work += work_of_value(lua, -1);
        lua_pop(lua, 1);
    }
    struct library_call call = library_call_of(lua);
    library_spend(&call, 16 * work);
    return work <= MOST_WORK;
}

/* The sorting stays Lua's, so that equal values end up in the order they have in Redis. */
static int table_sort(lua_State *lua) {
    if (lua_iscfunction(lua, 2) || (lua_isnoneornil(lua, 2) && !is_quick_to_sort(lua)))
        wrap_callback(lua);
    return run_original(lua);
}

void library_add_unpack(lua_State *lua) {
    static const luaL_Reg functions[] = {{"unpack", base_unpack}, {NULL, NULL}};
    library_add_functions(lua, functions);
}

void library_add_table(lua_State *lua) {
    static const luaL_Reg functions[] = {
        {"insert", table_insert},
        {"remove", table_remove},
        {"concat", table_concat},
        {"sort", table_sort},
        {"foreach", with_callback},
        {"foreachi", with_callback},
        {NULL, NULL},
    };
    library_add_functions(lua, functions);
}
