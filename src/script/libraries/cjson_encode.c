#include "script/libraries/cjson.h"

#include "base/number.h"
#include "script/libraries/text_builder.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>

struct json_encoder {
    lua_State *lua;
    const struct json_settings *settings;
    struct text_builder json;
};

static _Noreturn void refuse(const struct json_encoder *encoder, int type, const char *reason) {
    library_fail(encoder->lua, "Cannot serialise %s: %s", lua_typename(encoder->lua, type), reason);
}

/* The letter that follows the backslash, for the bytes that need one. */
static const char escapes[256] = {
    'u', 'u', 'u', 'u', 'u', 'u', 'u', 'u', 'b',         't',         'n',           'u',
    'f', 'r', 'u', 'u', 'u', 'u', 'u', 'u', 'u',         'u',         'u',           'u',
    'u', 'u', 'u', 'u', 'u', 'u', 'u', 'u', ['"'] = '"', ['/'] = '/', ['\\'] = '\\', [0x7f] = 'u'};

static void append_escape(struct text_builder *json, uint8_t byte) {
    static const char hex[] = "0123456789abcdef";
    char escape[] = {'\\', escapes[byte], '0', '0', hex[byte >> 4], hex[byte & 15]};
    if (escapes[byte] == 'u')
        text_append(json, (struct bytes){escape, sizeof escape});
    else
        text_append(json, (struct bytes){escape, 2});
}

/* The NUL that follows `text` ends the last run of plain bytes. */
static void append_string(struct text_builder *json, struct bytes text) {
    const char *end = text.data + text.size;
    text_append_byte(json, '"');
    for (const char *next = text.data;; next++) {
        const char *run = next;
        while (!escapes[(uint8_t)*next])
            next++;
        library_spend(&json->call, (size_t)(next - run) + 4);
        text_append(json, (struct bytes){run, (size_t)(next - run)});
        if (next == end)
            break;
        append_escape(json, (uint8_t)*next);
    }
    text_append_byte(json, '"');
}

static void append_number(struct json_encoder *encoder, double number) {
    const struct json_settings *settings = encoder->settings;
    char room[NUMBER_TEXT_SIZE];
    struct bytes text = {room};
    if (!isfinite(number) && settings->encode_invalid_numbers == JSON_OFF)
        refuse(encoder, LUA_TNUMBER, "must not be NaN or Inf");
    if (!isfinite(number) && settings->encode_invalid_numbers == JSON_AS_NULL) {
        text = BYTES("null");
    } else if (isnan(number)) {
        text = BYTES("nan");
    } else if (settings->precision == JSON_MAX_PRECISION && fabs(number) < 1e14 &&
               number == (double)(int64_t)number && (number != 0 || !signbit(number))) {
        /* The same text as below, many times sooner. */
        text = number_format_int((int64_t)number, room);
    } else {
        text.size = (size_t)snprintf(room, sizeof room, "%.*g", settings->precision, number);
    }
    text_append(&encoder->json, text);
}

/* The last index of the table on top of the stack, or 0 if it is to be an object. */
static int array_length(const struct json_encoder *encoder) {
    lua_State *lua = encoder->lua;
    int last = 0;
    int64_t count = 0;
    for (lua_pushnil(lua); lua_next(lua, -2); lua_pop(lua, 1)) {
        library_spend(&encoder->json.call, WORK_OF_VALUE);
        double key = lua_type(lua, -2) == LUA_TNUMBER ? lua_tonumber(lua, -2) : 0;
        if (key < 1 || key > INT_MAX || key != (int)key) {
            lua_pop(lua, 2);
            return 0;
        }
        last = key > last ? (int)key : last;
        count++;
    }
    const struct json_settings *settings = encoder->settings;
    if (settings->sparse_ratio == 0 || last <= settings->sparse_safe ||
        last <= count * settings->sparse_ratio)
        return last;
    if (settings->sparse_convert == JSON_OFF)
        refuse(encoder, LUA_TTABLE, "excessively sparse array");
    return 0;
}

static void append_value(struct json_encoder *encoder, int depth);

static void append_array(struct json_encoder *encoder, int length, int depth) {
    for (int done = 0; done < length; done++) {
        text_append_byte(&encoder->json, done == 0 ? '[' : ',');
        lua_rawgeti(encoder->lua, -1, done + 1);
        append_value(encoder, depth);
        lua_pop(encoder->lua, 1);
    }
    text_append_byte(&encoder->json, ']');
}

/* The key lies below its value. */
static void append_key(struct json_encoder *encoder) {
    int type = lua_type(encoder->lua, -2);
    if (type == LUA_TSTRING) {
        append_string(&encoder->json, text_at(encoder->lua, -2));
    } else if (type == LUA_TNUMBER) {
        text_append_byte(&encoder->json, '"');
        append_number(encoder, lua_tonumber(encoder->lua, -2));
        text_append_byte(&encoder->json, '"');
    } else {
        refuse(encoder, type, "table key must be a number or string");
    }
    text_append_byte(&encoder->json, ':');
}

static void append_object(struct json_encoder *encoder, int depth) {
    lua_State *lua = encoder->lua;
    text_append_byte(&encoder->json, '{');
    size_t empty_size = encoder->json.size;
    for (lua_pushnil(lua); lua_next(lua, -2); lua_pop(lua, 1)) {
        if (encoder->json.size > empty_size)
            text_append_byte(&encoder->json, ',');
        append_key(encoder);
        append_value(encoder, depth);
    }
    text_append_byte(&encoder->json, '}');
}

static void append_table(struct json_encoder *encoder, int depth) {
    /* Whatever the setting, Lua's limit of 8000 slots bounds the recursion. */
    if (depth > encoder->settings->encode_max_depth || !lua_checkstack(encoder->lua, 3))
        library_fail(encoder->lua, "Cannot serialise, excessive nesting (%d)", depth);
    int length = array_length(encoder);
    if (length > 0)
        append_array(encoder, length, depth);
    else
        append_object(encoder, depth);
}

/* Of the value on top of the stack, which lies inside `depth` tables. */
static void append_value(struct json_encoder *encoder, int depth) {
    lua_State *lua = encoder->lua;
    library_spend(&encoder->json.call, WORK_OF_VALUE);
    int type = lua_type(lua, -1);
    if (type == LUA_TSTRING)
        append_string(&encoder->json, text_at(lua, -1));
    else if (type == LUA_TNUMBER)
        append_number(encoder, lua_tonumber(lua, -1));
    else if (type == LUA_TTABLE)
        append_table(encoder, depth + 1);
    else if (type == LUA_TBOOLEAN)
        text_append(&encoder->json, lua_toboolean(lua, -1) ? BYTES("true") : BYTES("false"));
    else if (type == LUA_TNIL || (type == LUA_TLIGHTUSERDATA && !lua_touserdata(lua, -1)))
        text_append(&encoder->json, BYTES("null"));
    else
        refuse(encoder, type, "type not supported");
}

void cjson_encode(lua_State *lua, const struct json_settings *settings) {
    struct json_encoder encoder;
    encoder.lua = lua;
    encoder.settings = settings;
    text_begin(&encoder.json, lua);
    lua_pushvalue(lua, 1);
    append_value(&encoder, 0);
    text_push(&encoder.json);
}
