#include "script/libraries/cmsgpack.h"

#include "script/libraries/binary_number.h"
#include "script/libraries/text_builder.h"

#include <limits.h>

/* A table that lies inside this many others is packed as nil, which ends a cycle. */
enum { MAX_NESTING = 16 };

static void append_tagged(struct text_builder *packed, unsigned tag, size_t size, uint64_t bits) {
    char *target = text_extend(packed, 1 + size);
    *target = (char)tag;
    binary_put(target + 1, size, BYTE_ORDER_BIG, bits);
}

/* Appends `bits` in the least width that holds `magnitude`. `tag` is that of `size` bytes. */
static void append_narrowest(struct text_builder *packed, unsigned tag, size_t size,
                             uint64_t magnitude, uint64_t bits) {
    for (; size < 8 && magnitude >> 8 * size != 0; size *= 2)
        tag++;
    append_tagged(packed, tag, size, bits);
}

static void append_integer(struct text_builder *packed, int64_t integer) {
    uint64_t bits = (uint64_t)integer;
    if (integer >= -32 && integer <= INT8_MAX)
        text_append_byte(packed, (uint8_t)bits);
    else if (integer > 0)
        append_narrowest(packed, MSGPACK_UINT8, 1, bits, bits);
    else
        append_narrowest(packed, MSGPACK_INT8, 1, ~bits << 1, bits);
}

static void append_number(struct text_builder *packed, double number) {
    if (number >= -0x1p63 && number < 0x1p63 && number == (double)(int64_t)number)
        append_integer(packed, (int64_t)number);
    else if (number == (float)number)
        append_tagged(packed, MSGPACK_FLOAT32, 4, binary_of_real(number, 4));
    else
        append_tagged(packed, MSGPACK_FLOAT64, 8, binary_of_real(number, 8));
}

static void append_string(struct text_builder *packed, struct bytes text) {
    if (text.size > UINT32_MAX)
        library_fail(packed->call.lua, "String too long for MessagePack.");
    if (text.size < 32)
        text_append_byte(packed, MSGPACK_FIXSTR + (unsigned)text.size);
    else
        append_narrowest(packed, MSGPACK_STR8, 1, text.size, text.size);
    text_append(packed, text);
}

/* Of the table on top of the stack. It is an array if its keys are 1 to `count`. */
static bool count_pairs(const struct library_call *call, unsigned *count) {
    lua_State *lua = call->lua;
    bool all_indexes = true;
    double last = 0;
    for (lua_pushnil(lua); lua_next(lua, -2); lua_pop(lua, 1)) {
        library_spend(call, WORK_OF_VALUE);
        ++*count;
        if (!all_indexes)
            continue;
        double key = lua_type(lua, -2) == LUA_TNUMBER ? lua_tonumber(lua, -2) : 0;
        all_indexes = key >= 1 && key <= INT_MAX && key == (int)key;
        last = key > last ? key : last;
    }
    return all_indexes && last == *count;
}

static void append_value(struct text_builder *packed, int index, int depth);

static void append_table(struct text_builder *packed, int index, int depth) {
    lua_State *lua = packed->call.lua;
    luaL_checkstack(lua, 4, "too many values to pack");
    lua_pushvalue(lua, index);
    unsigned count = 0;
    bool is_array = count_pairs(&packed->call, &count);
    if (count < 16)
        text_append_byte(packed, (is_array ? MSGPACK_FIXARRAY : MSGPACK_FIXMAP) + count);
    else
        append_narrowest(packed, is_array ? MSGPACK_ARRAY16 : MSGPACK_MAP16, 2, count, count);
    if (is_array) {
        for (unsigned i = 1; i <= count; i++) {
            lua_rawgeti(lua, -1, (int)i);
            append_value(packed, -1, depth);
            lua_pop(lua, 1);
        }
    } else {
        for (lua_pushnil(lua); lua_next(lua, -2); lua_pop(lua, 1)) {
            append_value(packed, -2, depth);
            append_value(packed, -1, depth);
        }
    }
    lua_pop(lua, 1);
}

static void append_value(struct text_builder *packed, int index, int depth) {
    lua_State *lua = packed->call.lua;
    library_spend(&packed->call, WORK_OF_VALUE);
    int type = lua_type(lua, index);
    if (type == LUA_TSTRING)
        append_string(packed, text_at(lua, index));
    else if (type == LUA_TNUMBER)
        append_number(packed, lua_tonumber(lua, index));
    else if (type == LUA_TBOOLEAN)
        text_append_byte(packed, lua_toboolean(lua, index) ? MSGPACK_TRUE : MSGPACK_FALSE);
    else if (type == LUA_TTABLE && depth < MAX_NESTING)
        append_table(packed, index, depth + 1);
    else
        text_append_byte(packed, MSGPACK_NIL);
}

int cmsgpack_pack(lua_State *lua) {
    int arguments = lua_gettop(lua);
    if (arguments == 0)
        library_refuse_argument(lua, 0, "MessagePack pack needs input.");
    struct text_builder packed;
    text_begin(&packed, lua);
    for (int argument = 1; argument <= arguments; argument++)
        append_value(&packed, argument, 0);
    text_push(&packed);
    return 1;
}
