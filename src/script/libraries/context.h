/* What the libraries of one interpreter share. It is the first upvalue of their functions. */
#pragma once

#include "script/libraries/cjson_settings.h"

#include <lauxlib.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Work is counted in units of about a nanosecond: a byte copied or scanned is one. */
enum {
    WORK_OF_VALUE = 32, /* of getting, setting or making a Lua value */
    WORK_BETWEEN_POLLS = 256 * 1024,
};

struct library_context {
    void (*poll)(lua_State *lua);
    size_t work;              /* since the last poll, in however many calls */
    uint64_t shared_sequence; /* of math.random, for scripts that give no seed */
    uint64_t seeded_sequence;
    bool seeded;
    struct json_settings json;
};

/* A running library function. */
struct library_call {
    lua_State *lua;
    struct library_context *context;
};

static inline struct library_call library_call_of(lua_State *lua) {
    return (struct library_call){lua, lua_touserdata(lua, lua_upvalueindex(1))};
}

/* May raise an error, to stop the script. */
static inline void library_spend(const struct library_call *call, size_t work) {
    struct library_context *context = call->context;
    context->work += work;
    if (context->work >= WORK_BETWEEN_POLLS) {
        context->work = 0;
        context->poll(call->lua);
    }
}

/* Makes the interpreter's context, which lasts as long as it does. */
struct library_context *library_context_create(lua_State *lua);
struct library_context *library_context_find(lua_State *lua);

/* Puts `functions`, which end with a NULL name, in the table on top of the stack. The second
 * upvalue of each is the function that it stands in for, if any. */
void library_add_functions(lua_State *lua, const luaL_Reg *functions);

/* Gives the table on top of the stack the fields _NAME and _VERSION. */
void library_add_name(lua_State *lua, const char *name, const char *version);

/* These raise an error. The first has lua_pushfstring's format. */
_Noreturn void library_fail(lua_State *lua, const char *format, ...);
_Noreturn void library_refuse_argument(lua_State *lua, int argument, const char *reason);
