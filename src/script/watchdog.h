/* Keeps Lua within its time and memory, and lets the host answer others while it is busy. */
#pragma once

#include "service/service_state.h"

#include <lua.h>

/* Why the code must end. Nothing that it does can catch these. */
enum stop_cause {
    STOP_NONE,
    STOP_STATEMENT, /* it waits for a lock, or has failed as a whole */
    STOP_KILL,
    STOP_TIME,
    STOP_MEMORY,
};

struct watchdog {
    struct service *service;
    lua_State *lua;       /* the main thread */
    size_t largest_block; /* no string that Lua holds is longer */
    size_t heap;          /* the bytes that Lua holds, which maxmemory does not count */
    size_t resting_heap;  /* the same after the latest full collection between two watches */
    bool caps_heap;       /* set only within a protected call, where an allocation may fail */

    /* For one watch. Times are nanoseconds on the host's clock. */
    enum stop_cause stop;
    const char *busy_error;
    uint64_t began_at;
    uint64_t next_look;
    int64_t time_limit; /* milliseconds */
    size_t memory_limit;
    size_t collect_at;
    size_t data_at_start; /* memory_used() */
};

/* A Lua state whose memory and instructions the watchdog sees. */
lua_State *watchdog_new_state(struct watchdog *watchdog, struct service *service);

static inline struct watchdog *watchdog_of(lua_State *lua) {
    void *watchdog = NULL;
    lua_getallocf(lua, &watchdog);
    return watchdog;
}

/* A `time_limit` of 0 is none. Past busy-reply-threshold others get `busy_error`; if that is NULL
 * they wait. */
void watchdog_begin(lua_State *lua, int64_t time_limit, const char *busy_error);
void watchdog_end(lua_State *lua);

/* Whether the code may go on. Neither touches Lua. */
bool watchdog_allows_at(struct watchdog *watchdog, uint64_t now);
bool watchdog_allows(struct watchdog *watchdog);

/* The same, but it raises an error if not, and may collect garbage. */
void watchdog_poll(lua_State *lua);

/* To be called before `lua` makes a coroutine. */
void watchdog_expect_coroutine(lua_State *lua);

/* Raises an error if there is a cause to stop. For all that catches errors. */
void watchdog_pass_on_stop(lua_State *lua);

/* The first cause stands. */
static inline void watchdog_stop(struct watchdog *watchdog, enum stop_cause cause) {
    if (watchdog->stop == STOP_NONE)
        watchdog->stop = cause;
}

/* Appends the error for a kill or a limit. */
void watchdog_describe_stop(const struct watchdog *watchdog, struct buffer *error);

void watchdog_collect(lua_State *lua);
