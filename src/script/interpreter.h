/* The one Lua state of a service, in which all scripts and functions run. It is made when it is
 * first needed. */
#pragma once

#include "resp/reply.h"
#include "resp/words.h"
#include "script/watchdog.h"

/* What always lies at the bottom of the main stack, so that no call has to look it up. */
enum interpreter_slot {
    SLOT_GLOBALS = 1, /* the real table, which scripts see only through a view */
    SLOT_HANDLER,
    /* Strings. */
    SLOT_KEYS,
    SLOT_ARGV,
    SLOT_ERR,
    SLOT_OK,
    SLOT_DOUBLE,
    SLOT_BIG_NUMBER,
    SLOT_VERBATIM_STRING,
    SLOT_MAP,
    SLOT_SET,
    LAST_SLOT = SLOT_SET,
};

/* A script or a function, ready to run. */
struct program {
    struct bytes name; /* a script's digest */
    unsigned flags;    /* enum script_flag */
    int reference;     /* in Lua's registry */
    bool is_function;
};

struct interpreter {
    struct watchdog watchdog;
    lua_State *lua;
    struct script_run *run;  /* NULL unless a program is running */
    struct library *loading; /* NULL unless a library's own code is */

    /* Where the latest error that nothing caught was raised. */
    char error_source[LUA_IDSIZE];
    int error_line; /* 0 if that is not known */

    /* Room for the command that a program calls. */
    struct words arguments;
    struct buffer numbers;
    struct reply reply;
};

void interpreter_open(struct interpreter *interpreter, struct service *service);
void interpreter_close(struct interpreter *interpreter);

static inline struct interpreter *interpreter_of(lua_State *lua) {
    return CONTAINER_OF(watchdog_of(lua), struct interpreter, watchdog);
}

/* These two are for use within a watch. Each leaves one value: the function or the result if it
 * returns true, and otherwise what was raised. The second pops a function and its arguments. */
bool interpreter_compile(struct interpreter *interpreter, struct bytes source, const char *name);
bool interpreter_call(struct interpreter *interpreter, int argument_count);

/* Appends the error, code first, for what was raised, or for the cause of a stop. */
void interpreter_describe_error(struct interpreter *interpreter, struct buffer *error);

/* Ends the watch, and drops what is on the stack. */
void interpreter_rest(struct interpreter *interpreter);

/* What others are told while a script or a function is busy. */
extern const char busy_with_script[];
extern const char busy_with_function[];
