/* math.random with POSIX's lrand48 sequence, so that a seed gives the numbers it gives in Redis. */
#include "script/libraries/context.h"
#include "script/libraries/parts.h"

#include <math.h>

static uint64_t sequence_of(uint32_t seed) {
    return (uint64_t)seed << 16 | 0x330e;
}

/* At least 0 and below 1. */
static double next_fraction(struct library_context *context) {
    uint64_t *state = context->seeded ? &context->seeded_sequence : &context->shared_sequence;
    *state = (*state * 0x5deece66d + 11) & 0xffffffffffff;
    return (double)((*state >> 17) % INT32_MAX) / INT32_MAX;
}

static int math_random(lua_State *lua) {
    double fraction = next_fraction(library_call_of(lua).context);
    int arguments = lua_gettop(lua);
    if (arguments > 2)
        library_fail(lua, "wrong number of arguments");
    if (arguments == 0) {
        lua_pushnumber(lua, fraction);
        return 1;
    }
    double low = arguments == 2 ? luaL_checkint(lua, 1) : 1;
    double high = luaL_checkint(lua, arguments);
    if (low > high)
        library_refuse_argument(lua, arguments, "interval is empty");
    lua_pushnumber(lua, low + floor(fraction * (high - low + 1)));
    return 1;
}

static int math_randomseed(lua_State *lua) {
    struct library_context *context = library_call_of(lua).context;
    context->seeded_sequence = sequence_of((uint32_t)luaL_checkinteger(lua, 1));
    context->seeded = true;
    return 0;
}

void library_add_random(lua_State *lua) {
    static const luaL_Reg functions[] = {
        {"random", math_random}, {"randomseed", math_randomseed}, {NULL, NULL}};
    library_context_find(lua)->shared_sequence = sequence_of(0x1234abcd);
    library_add_functions(lua, functions);
}
