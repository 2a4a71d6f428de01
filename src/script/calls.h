/* The commands that a program calls. Each is a step of the program's own statement. */
#pragma once

#include "script/interpreter.h"
#include "service/call.h"

/* One run of a program. */
struct script_run {
    struct call *call; /* of EVAL or its kin */
    const struct program *program;
    bool is_read_only;
    bool may_grow; /* past maxmemory too */
    /* A call's latest error. It is counted only if it does not become the program's own. */
    struct buffer uncounted_error;
};

/* redis.call, redis.pcall and redis.acl_check_cmd. */
int calls_call(lua_State *lua);
int calls_pcall(lua_State *lua);
int calls_check(lua_State *lua);

/* `error` is that of the program's reply, if any. */
void calls_finish(struct script_run *run, struct bytes error);
