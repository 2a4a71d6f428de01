/* The bit library: operations on 32 bits, whose results are signed. */
#include "script/libraries/binary_number.h"
#include "script/libraries/parts.h"

#include <lauxlib.h>

/* Adding 2^52 + 2^51 rounds a number, and leaves it modulo 2^32 in the sum's lowest bits. */
static uint32_t word(lua_State *lua, int argument) {
    return (uint32_t)binary_of_real(luaL_checknumber(lua, argument) + 0x1.8p52, sizeof(double));
}

static unsigned distance(lua_State *lua) {
    return word(lua, 2) % 32;
}

static int result(lua_State *lua, uint32_t bits) {
    lua_pushnumber(lua, (int32_t)bits);
    return 1;
}

static int bit_tobit(lua_State *lua) {
    return result(lua, word(lua, 1));
}

static int bit_bnot(lua_State *lua) {
    return result(lua, ~word(lua, 1));
}

static int bit_bswap(lua_State *lua) {
    return result(lua, __builtin_bswap32(word(lua, 1)));
}

static int bit_band(lua_State *lua) {
    uint32_t bits = word(lua, 1);
    for (int argument = lua_gettop(lua); argument > 1; argument--)
        bits &= word(lua, argument);
    return result(lua, bits);
}

static int bit_bor(lua_State *lua) {
    uint32_t bits = word(lua, 1);
    for (int argument = lua_gettop(lua); argument > 1; argument--)
        bits |= word(lua, argument);
    return result(lua, bits);
}

static int bit_bxor(lua_State *lua) {
    uint32_t bits = word(lua, 1);
    for (int argument = lua_gettop(lua); argument > 1; argument--)
        bits ^= word(lua, argument);
    return result(lua, bits);
}

static int bit_lshift(lua_State *lua) {
    uint32_t bits = word(lua, 1);
    return result(lua, bits << distance(lua));
}

static int bit_rshift(lua_State *lua) {
    uint32_t bits = word(lua, 1);
    return result(lua, bits >> distance(lua));
}

static int bit_arshift(lua_State *lua) {
    int32_t bits = (int32_t)word(lua, 1);
    return result(lua, (uint32_t)(bits >> distance(lua)));
}

static uint32_t rotate_left(uint32_t bits, unsigned places) {
    return bits << places % 32 | bits >> (32 - places) % 32;
}

static int bit_rol(lua_State *lua) {
    uint32_t bits = word(lua, 1);
    return result(lua, rotate_left(bits, distance(lua)));
}

static int bit_ror(lua_State *lua) {
    uint32_t bits = word(lua, 1);
    return result(lua, rotate_left(bits, 32 - distance(lua)));
}

/* The second argument is the number of digits; a negative one asks for capitals. */
static int bit_tohex(lua_State *lua) {
    uint32_t bits = word(lua, 1);
    int64_t wanted = lua_isnone(lua, 2) ? 8 : (int32_t)word(lua, 2);
    const char *digits = wanted < 0 ? "0123456789ABCDEF" : "0123456789abcdef";
    char text[8];
    size_t size = (size_t)(wanted < 0 ? -wanted : wanted);
    size = size < sizeof text ? size : sizeof text;
    for (size_t i = size; i-- > 0; bits >>= 4)
        text[i] = digits[bits & 15];
    lua_pushlstring(lua, text, size);
    return 1;
}

void library_add_bit(lua_State *lua) {
    static const luaL_Reg functions[] = {
        {"tobit", bit_tobit},   {"bnot", bit_bnot},       {"band", bit_band},
        {"bor", bit_bor},       {"bxor", bit_bxor},       {"lshift", bit_lshift},
        {"rshift", bit_rshift}, {"arshift", bit_arshift}, {"rol", bit_rol},
        {"ror", bit_ror},       {"bswap", bit_bswap},     {"tohex", bit_tohex},
        {NULL, NULL},
    };
    luaL_register(lua, NULL, functions);
}
