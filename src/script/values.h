/* Small steps between Lua's values and ours. */
#pragma once

#include "base/bytes.h"

#include <lua.h>

/* Empty, with NULL data, for what is neither a string nor a number. A number becomes a string in
 * its place. */
static inline struct bytes value_text(lua_State *lua, int index) {
    struct bytes text = {0};
    text.data = lua_tolstring(lua, index, &text.size);
    return text;
}

static inline void value_push_text(lua_State *lua, struct bytes text) {
    lua_pushlstring(lua, text.size > 0 ? text.data : "", text.size);
}

/* Replaces the value on top with a table that has it under `field`, as in {ok = "OK"}. */
static inline void value_wrap(lua_State *lua, const char *field) {
    lua_createtable(lua, 0, 1);
    lua_insert(lua, -2);
    lua_setfield(lua, -2, field);
}

/* Raises {err = error}. The text starts with its code. */
static inline int value_raise(lua_State *lua, const char *error) {
    lua_pushstring(lua, error);
    value_wrap(lua, "err");
    return lua_error(lua);
}

/* Pushes the table's own `field`, and returns its type. `table` counts from the bottom. */
static inline int value_push_field(lua_State *lua, int table, const char *field) {
    lua_pushstring(lua, field);
    lua_rawget(lua, table);
    return lua_type(lua, -1);
}
