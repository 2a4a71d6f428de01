#include "script/conversion.h"
#include "script/values.h"

enum {
    DEEPEST_NESTING = 1000,
    ROOM_FOR_ONE_LEVEL = 6,
    VALUES_BETWEEN_LOOKS = 256,
    LONG_STRING = 1 << 16,
    FORMAT_SIZE = 3,
};

struct writer {
    struct interpreter *interpreter;
    lua_State *lua;
    struct reply *reply;
    int depth;
    size_t values;
};

static bool write_value(struct writer *writer);

static void write_line(struct reply *reply, struct bytes type, struct bytes text) {
    reply_raw(reply, type);
    size_t start = reply_mark(reply);
    reply_raw(reply, text);
    for (size_t i = start; i < reply->buffer.size; i++) {
        if (reply->buffer.data[i] == '\r' || reply->buffer.data[i] == '\n')
            reply->buffer.data[i] = ' ';
    }
    reply_raw(reply, BYTES("\r\n"));
}

/* Pushes the field if it has that type. */
static bool find_field(lua_State *lua, int table, enum interpreter_slot name, int type) {
    lua_pushvalue(lua, (int)name);
    lua_rawget(lua, table);
    if (lua_type(lua, -1) == type)
        return true;
    lua_pop(lua, 1);
    return false;
}

static bool write_verbatim(const struct writer *writer) {
    lua_State *lua = writer->lua;
    int fields = lua_gettop(lua);
    if (value_push_field(lua, fields, "format") != LUA_TSTRING ||
        value_push_field(lua, fields, "string") != LUA_TSTRING) {
        lua_settop(lua, fields - 1);
        return false;
    }
    struct bytes text = value_text(lua, -1);
    if (writer->reply->protocol != 3) {
        reply_bulk(writer->reply, text);
        return true;
    }
    struct buffer header = {0};
    buffer_printf(&header, "=%zu\r\n%-3.3s:", text.size + FORMAT_SIZE + 1, lua_tostring(lua, -2));
    reply_raw(writer->reply, buffer_bytes(&header));
    reply_raw(writer->reply, text);
    reply_raw(writer->reply, BYTES("\r\n"));
    buffer_free(&header);
    return true;
}

/* False if the table stands for none of the types that hold no other values. */
static bool write_scalar_table(const struct writer *writer, int table) {
    lua_State *lua = writer->lua;
    struct reply *reply = writer->reply;
    if (find_field(lua, table, SLOT_ERR, LUA_TSTRING))
        reply_error(reply, "%s", *lua_tostring(lua, -1) ? lua_tostring(lua, -1) : "ERR");
    else if (find_field(lua, table, SLOT_OK, LUA_TSTRING))
        write_line(reply, BYTES("+"), bytes_of(lua_tostring(lua, -1)));
    else if (find_field(lua, table, SLOT_DOUBLE, LUA_TNUMBER))
        reply_double(reply, lua_tonumber(lua, -1));
    else if (!find_field(lua, table, SLOT_BIG_NUMBER, LUA_TSTRING))
        return find_field(lua, table, SLOT_VERBATIM_STRING, LUA_TTABLE) && write_verbatim(writer);
    else if (reply->protocol == 3)
        write_line(reply, BYTES("("), value_text(lua, -1));
    else
        reply_bulk(reply, value_text(lua, -1));
    return true;
}

static bool write_and_pop(struct writer *writer) {
    bool is_written = write_value(writer);
    lua_pop(writer->lua, 1);
    return is_written;
}

static bool write_keyed(struct writer *writer, bool is_map) {
    lua_State *lua = writer->lua;
    int table = lua_gettop(lua);
    size_t count = 0;
    for (lua_pushnil(lua); lua_next(lua, table); lua_pop(lua, 1))
        count++;
    (is_map ? reply_map : reply_set)(writer->reply, count);
    for (lua_pushnil(lua); lua_next(lua, table); lua_pop(lua, 1)) {
        lua_pushvalue(lua, -2);
        if (!write_and_pop(writer) || (is_map && !write_value(writer)))
            return false;
    }
    return true;
}

/* An array ends before its first nil. */
static bool write_array(struct writer *writer, int table) {
    lua_State *lua = writer->lua;
    int count = 0;
    for (lua_rawgeti(lua, table, 1); !lua_isnil(lua, -1); lua_rawgeti(lua, table, ++count + 1))
        lua_pop(lua, 1);
    reply_array(writer->reply, (size_t)count);
    for (int i = 1; i <= count; i++) {
        lua_rawgeti(lua, table, i);
        if (!write_and_pop(writer))
            return false;
    }
    return true;
}

static bool write_table(struct writer *writer) {
    lua_State *lua = writer->lua;
    int table = lua_gettop(lua);
    if (writer->depth == DEEPEST_NESTING || !lua_checkstack(lua, ROOM_FOR_ONE_LEVEL))
        return false;
    writer->depth++;
    bool is_written = write_scalar_table(writer, table);
    if (!is_written && find_field(lua, table, SLOT_MAP, LUA_TTABLE))
        is_written = write_keyed(writer, true);
    else if (!is_written && find_field(lua, table, SLOT_SET, LUA_TTABLE))
        is_written = write_keyed(writer, false);
    else if (!is_written)
        is_written = write_array(writer, table);
    writer->depth--;
    lua_settop(lua, table);
    return is_written;
}

static void write_boolean(const struct writer *writer, bool value) {
    bool script_has_booleans = writer->interpreter->reply.protocol == 3;
    if (script_has_booleans && writer->reply->protocol == 3)
        reply_raw(writer->reply, value ? BYTES("#t\r\n") : BYTES("#f\r\n"));
    else if (script_has_booleans || value)
        reply_integer(writer->reply, value);
    else
        reply_null(writer->reply);
}

/* What does not fit becomes the least integer, as in Redis on x86. */
static int64_t truncated(lua_Number number) {
    return number >= -0x1p63 && number < 0x1p63 ? (int64_t)number : INT64_MIN;
}

/* A table may hold the same value many times over, so a reply can be far larger than the heap. */
static bool may_go_on(struct writer *writer, size_t size_before) {
    struct watchdog *watchdog = &writer->interpreter->watchdog;
    bool has_grown = reply_mark(writer->reply) - size_before >= LONG_STRING;
    return (++writer->values % VALUES_BETWEEN_LOOKS != 0 && !has_grown) ||
           watchdog_allows(watchdog);
}

static bool write_value(struct writer *writer) {
    lua_State *lua = writer->lua;
    size_t size_before = reply_mark(writer->reply);
    /* Its client is about to be closed. */
    if (writer->reply->overflowed)
        return true;
    switch (lua_type(lua, -1)) {
    case LUA_TSTRING:
        reply_bulk(writer->reply, value_text(lua, -1));
        break;
    case LUA_TNUMBER:
        reply_integer(writer->reply, truncated(lua_tonumber(lua, -1)));
        break;
    case LUA_TBOOLEAN:
        write_boolean(writer, lua_toboolean(lua, -1));
        break;
    case LUA_TTABLE:
        if (!write_table(writer))
            return false;
        break;
    default:
        reply_null(writer->reply);
    }
    return may_go_on(writer, size_before);
}

bool conversion_write_reply(struct interpreter *interpreter, struct reply *reply) {
    return write_value(&(struct writer){interpreter, interpreter->lua, reply});
}
