#include "base/number.h"
#include "script/conversion.h"
#include "script/values.h"
#include "script/watchdog.h"

#include <lauxlib.h>
#include <math.h>

enum { ROOM_FOR_ONE_LEVEL = 5, FORMAT_PREFIX_SIZE = 4, ITEMS_BETWEEN_POLLS = 256 };

/* Lua hashes only some bytes of a long string, so many similar ones take it quadratic time. */
static void poll_now_and_then(lua_State *lua, int item) {
    if (item % ITEMS_BETWEEN_POLLS == 0)
        watchdog_poll(lua);
}

/* Each of these returns what follows the part that it has read. */

static const char *push_value(lua_State *lua, const char *text);

static const char *read_line(const char *text, struct bytes *line) {
    const char *end = rawmemchr(text, '\r');
    *line = (struct bytes){text, (size_t)(end - text)};
    return end + 2;
}

static inline const char *read_integer(const char *text, int64_t *value) {
    bool is_negative = *text == '-';
    uint64_t magnitude = 0;
    for (text += is_negative; *text != '\r'; text++)
        magnitude = magnitude * 10 + (uint64_t)(*text - '0');
    *value = (int64_t)(is_negative ? 0 - magnitude : magnitude);
    return text + 2;
}

static const char *push_line(lua_State *lua, const char *text, const char *field) {
    struct bytes line;
    text = read_line(text, &line);
    value_push_text(lua, line);
    value_wrap(lua, field);
    return text;
}

static const char *push_double(lua_State *lua, const char *text) {
    struct bytes line;
    double value = 0;
    text = read_line(text, &line);
    lua_pushnumber(lua, number_parse_double(line, &value) ? value : NAN);
    value_wrap(lua, "double");
    return text;
}

static const char *push_verbatim(lua_State *lua, const char *text, size_t size) {
    lua_pushlstring(lua, text, FORMAT_PREFIX_SIZE - 1);
    value_wrap(lua, "format");
    lua_pushlstring(lua, text + FORMAT_PREFIX_SIZE, size - FORMAT_PREFIX_SIZE);
    lua_setfield(lua, -2, "string");
    value_wrap(lua, "verbatim_string");
    return text + size + 2;
}

static const char *push_array(lua_State *lua, const char *text, int count) {
    luaL_checkstack(lua, ROOM_FOR_ONE_LEVEL, "for a reply");
    lua_createtable(lua, count, 0);
    for (int i = 1; i <= count; i++) {
        poll_now_and_then(lua, i);
        text = push_value(lua, text);
        lua_rawseti(lua, -2, i);
    }
    return text;
}

static const char *push_keyed(lua_State *lua, const char *text, int count, bool is_map) {
    luaL_checkstack(lua, ROOM_FOR_ONE_LEVEL, "for a reply");
    lua_createtable(lua, 0, count);
    for (int i = 0; i < count; i++) {
        poll_now_and_then(lua, i + 1);
        text = push_value(lua, text);
        if (is_map)
            text = push_value(lua, text);
        else
            lua_pushboolean(lua, true);
        lua_rawset(lua, -3);
    }
    value_wrap(lua, is_map ? "map" : "set");
    return text;
}

/* For the types whose first line is a number. */
static const char *push_counted(lua_State *lua, char type, const char *text) {
    int64_t number = 0;
    text = read_integer(text, &number);
    if (type == ':') {
        lua_pushnumber(lua, (lua_Number)number);
        return text;
    }
    if (number < 0) {
        lua_pushboolean(lua, false);
        return text;
    }
    if (type == '$') {
        lua_pushlstring(lua, text, (size_t)number);
        return text + number + 2;
    }
    if (type == '=')
        return push_verbatim(lua, text, (size_t)number);
    if (type == '%' || type == '~')
        return push_keyed(lua, text, (int)number, type == '%');
    return push_array(lua, text, (int)number);
}

static const char *push_value(lua_State *lua, const char *text) {
    char type = *text++;
    switch (type) {
    case '+':
        return push_line(lua, text, "ok");
    case '-':
        return push_line(lua, text, "err");
    case ',':
        return push_double(lua, text);
    case '_':
        lua_pushnil(lua);
        return text + 2;
    default:
        return push_counted(lua, type, text);
    }
}

void conversion_push_reply(lua_State *lua, struct bytes reply) {
    push_value(lua, reply.data);
}
