#include "script/libraries/cmsgpack.h"

#include "script/libraries/binary_number.h"
#include "script/libraries/text_builder.h"

struct unpacker {
    struct library_call call;
    struct bytes rest;
};

static struct bytes take(struct unpacker *unpacker, size_t size) {
    if (size > unpacker->rest.size)
        library_fail(unpacker->call.lua, "Missing bytes in input.");
    struct bytes taken = {unpacker->rest.data, size};
    unpacker->rest = (struct bytes){taken.data + size, unpacker->rest.size - size};
    return taken;
}

static uint64_t take_bits(struct unpacker *unpacker, size_t size) {
    return binary_get(take(unpacker, size), BYTE_ORDER_BIG);
}

static void push_string(struct unpacker *unpacker, size_t size) {
    struct bytes text = take(unpacker, size);
    library_spend(&unpacker->call, size);
    lua_pushlstring(unpacker->call.lua, text.data, text.size);
}

/* Each level holds a slot of Lua's stack, so its limit of 8000 bounds the recursion. The table is
 * not sized in advance: a count may lie, and with nils the size decides what `#` gives. */
static void push_empty_table(lua_State *lua) {
    luaL_checkstack(lua, 3, "too many nested values to unpack");
    lua_newtable(lua);
}

static void push_value(struct unpacker *unpacker);

static void push_array(struct unpacker *unpacker, uint64_t count) {
    push_empty_table(unpacker->call.lua);
    for (uint64_t index = 1; index <= count; index++) {
        push_value(unpacker);
        lua_rawseti(unpacker->call.lua, -2, (int)index);
    }
}

static void push_map(struct unpacker *unpacker, uint64_t count) {
    push_empty_table(unpacker->call.lua);
    while (count-- > 0) {
        push_value(unpacker);
        push_value(unpacker);
        lua_rawset(unpacker->call.lua, -3);
    }
}

/* For the tags from MSGPACK_FLOAT32 to MSGPACK_INT64. */
static double take_number(struct unpacker *unpacker, unsigned tag) {
    if (tag < MSGPACK_UINT8) {
        size_t size = tag == MSGPACK_FLOAT32 ? 4 : 8;
        return binary_to_real(take_bits(unpacker, size), size);
    }
    size_t size = (size_t)1 << (tag - MSGPACK_UINT8) % 4;
    /* As in Redis, an unsigned number from 2^63 up comes out negative. */
    return binary_to_signed(take_bits(unpacker, size), tag < MSGPACK_INT8 ? 8 : size);
}

static void push_value(struct unpacker *unpacker) {
    lua_State *lua = unpacker->call.lua;
    library_spend(&unpacker->call, WORK_OF_VALUE);
    unsigned tag = (uint8_t)*take(unpacker, 1).data;
    if (tag < MSGPACK_FIXMAP || tag >= MSGPACK_NEGATIVE_FIXINT)
        lua_pushnumber(lua, binary_to_signed(tag, 1));
    else if (tag < MSGPACK_FIXARRAY)
        push_map(unpacker, tag - MSGPACK_FIXMAP);
    else if (tag < MSGPACK_FIXSTR)
        push_array(unpacker, tag - MSGPACK_FIXARRAY);
    else if (tag < MSGPACK_NIL)
        push_string(unpacker, tag - MSGPACK_FIXSTR);
    else if (tag == MSGPACK_NIL)
        lua_pushnil(lua);
    else if (tag == MSGPACK_FALSE || tag == MSGPACK_TRUE)
        lua_pushboolean(lua, tag == MSGPACK_TRUE);
    else if (tag >= MSGPACK_FLOAT32 && tag <= MSGPACK_INT64)
        lua_pushnumber(lua, take_number(unpacker, tag));
    else if (tag >= MSGPACK_MAP16)
        push_map(unpacker, take_bits(unpacker, (size_t)2 << (tag - MSGPACK_MAP16)));
    else if (tag >= MSGPACK_ARRAY16)
        push_array(unpacker, take_bits(unpacker, (size_t)2 << (tag - MSGPACK_ARRAY16)));
    else if (tag >= MSGPACK_STR8)
        push_string(unpacker, take_bits(unpacker, (size_t)1 << (tag - MSGPACK_STR8)));
    else
        library_fail(lua, "Bad data format in input.");
}

/* Returns the offset of the next value, or -1 at the end, and then up to `limit` values. With
 * neither a limit nor an offset it returns all the values, and nothing else. */
static int unpack_values(lua_State *lua, int limit, int offset) {
    struct bytes packed = text_argument(lua, 1);
    /* Redis gives the input's length as the limit here. */
    if (offset < 0 || limit < 0) {
        library_fail(lua, "Invalid request to unpack with offset of %d and limit of %d.", offset,
                     (int)packed.size);
    }
    if ((size_t)offset > packed.size)
        library_fail(lua, "Start offset %d greater than input length %d.", offset,
                     (int)packed.size);
    bool all = limit == 0 && offset == 0;
    struct unpacker unpacker = {library_call_of(lua), packed};
    take(&unpacker, (size_t)offset);
    lua_settop(lua, 1);
    int count = 0;
    for (; unpacker.rest.size > 0 && (all || count < limit); count++) {
        luaL_checkstack(lua, 1,
                        "too many return values at once; use unpack_one or unpack_limit instead.");
        push_value(&unpacker);
    }
    if (all)
        return count;
    luaL_checkstack(lua, 1, "too many return values at once");
    lua_pushinteger(lua, unpacker.rest.size == 0 ? -1 : unpacker.rest.data - packed.data);
    lua_replace(lua, 1);
    return 1 + count;
}

int cmsgpack_unpack(lua_State *lua) {
    return unpack_values(lua, 0, 0);
}

int cmsgpack_unpack_one(lua_State *lua) {
    return unpack_values(lua, 1, luaL_optint(lua, 2, 0));
}

int cmsgpack_unpack_limit(lua_State *lua) {
    int limit = luaL_checkint(lua, 2);
    return unpack_values(lua, limit, luaL_optint(lua, 3, 0));
}
