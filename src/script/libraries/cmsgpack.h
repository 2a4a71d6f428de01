/* The part of MessagePack that Redis's cmsgpack knows: all but binaries and extensions. */
#pragma once

#include <lua.h>

/* A value's first byte. A "fix" tag has a small number or size added to it. Where several widths
 * follow each other, each is twice the one before. */
enum msgpack_tag {
    MSGPACK_FIXMAP = 0x80,
    MSGPACK_FIXARRAY = 0x90,
    MSGPACK_FIXSTR = 0xa0,
    MSGPACK_NIL = 0xc0,
    MSGPACK_FALSE = 0xc2,
    MSGPACK_TRUE = 0xc3,
    MSGPACK_FLOAT32 = 0xca,
    MSGPACK_FLOAT64 = 0xcb,
    MSGPACK_UINT8 = 0xcc,
    MSGPACK_INT8 = 0xd0,
    MSGPACK_INT64 = 0xd3,
    MSGPACK_STR8 = 0xd9,
    MSGPACK_ARRAY16 = 0xdc,
    MSGPACK_MAP16 = 0xde,
    MSGPACK_NEGATIVE_FIXINT = 0xe0,
};

int cmsgpack_pack(lua_State *lua);
int cmsgpack_unpack(lua_State *lua);
int cmsgpack_unpack_one(lua_State *lua);
int cmsgpack_unpack_limit(lua_State *lua);
