#include "script/watchdog.h"

#include "session/dispatch.h"

#include <inttypes.h>
#include <lauxlib.h>

enum {
    MILLISECOND = 1000000,
    INSTRUCTIONS_BETWEEN_POLLS = 200,
    INSTRUCTIONS_BETWEEN_POLLS_IN_COROUTINE = 8,
    BYTES_BETWEEN_POLLS = 400 << 20,
    LARGE_BLOCK = 1 << 20, /* one instruction that fills this much takes as long as all those */
    TOLERATED_GARBAGE = 8 << 20,
    MILLISECONDS_BETWEEN_BUSY_REPLIES = 5,
    MILLISECONDS_THAT_STOP_LEASES = 100,
};

/* What it has added to the server's own memory, in changes and replies, counts too. */
static bool is_over_limit(const struct watchdog *watchdog) {
    size_t data = memory_used();
    size_t growth = data > watchdog->data_at_start ? data - watchdog->data_at_start : 0;
    return watchdog->heap + growth > watchdog->memory_limit;
}

static void serve_others(struct watchdog *watchdog) {
    struct service *service = watchdog->service;
    size_t before = memory_used();
    service->busy_error = watchdog->busy_error;
    if (!service->host.on_busy(service->host.context))
        watchdog_stop(watchdog, STOP_KILL);
    service->busy_error = NULL;
    size_t after = memory_used();
    watchdog->data_at_start += after > before ? after - before : 0;
    watchdog->next_look = dispatch_clock(service) + MILLISECONDS_BETWEEN_BUSY_REPLIES * MILLISECOND;
}

static void look_at_time(struct watchdog *watchdog, uint64_t now) {
    struct service *service = watchdog->service;
    int64_t elapsed = (int64_t)((now - watchdog->began_at) / MILLISECOND);
    int64_t threshold = service->options.busy_reply_threshold;
    bool is_busy = threshold > 0 && elapsed >= threshold;
    watchdog->next_look = now + MILLISECOND;
    if (service->host.on_long_run)
        service->host.on_long_run(service->host.context);
    if (is_busy || elapsed >= MILLISECONDS_THAT_STOP_LEASES)
        engine_excuse_leases(service->engine);
    if (watchdog->time_limit > 0 && elapsed >= watchdog->time_limit)
        watchdog_stop(watchdog, STOP_TIME);
    else if (is_busy && watchdog->busy_error && service->host.on_busy)
        serve_others(watchdog);
}

bool watchdog_allows_at(struct watchdog *watchdog, uint64_t now) {
    if (is_over_limit(watchdog))
        watchdog_stop(watchdog, STOP_MEMORY);
    if (now >= watchdog->next_look && watchdog->stop == STOP_NONE)
        look_at_time(watchdog, now);
    return watchdog->stop == STOP_NONE;
}

bool watchdog_allows(struct watchdog *watchdog) {
    return watchdog_allows_at(watchdog, dispatch_clock(watchdog->service));
}

static void on_instructions(lua_State *lua, lua_Debug *unused) {
    (void)unused;
    watchdog_poll(lua);
}

static void poll_every(lua_State *lua, int instructions) {
    lua_sethook(lua, on_instructions, LUA_MASKCOUNT, instructions);
}

/* One instruction can read all of a string, as to compare it. */
static int instructions_between_polls(const struct watchdog *watchdog) {
    return watchdog->largest_block <= BYTES_BETWEEN_POLLS / INSTRUCTIONS_BETWEEN_POLLS
               ? INSTRUCTIONS_BETWEEN_POLLS
               : (int)(BYTES_BETWEEN_POLLS / watchdog->largest_block) + 1;
}

static void poll_at_least_every(lua_State *lua, int instructions) {
    if (instructions < lua_gethookcount(lua))
        poll_every(lua, instructions);
}

/* A coroutine keeps the pace that its maker had, however long the strings become. */
void watchdog_expect_coroutine(lua_State *lua) {
    poll_at_least_every(lua, INSTRUCTIONS_BETWEEN_POLLS_IN_COROUTINE);
}

static bool may_grow(struct watchdog *watchdog, size_t growth) {
    if (growth <= watchdog->memory_limit && watchdog->heap <= watchdog->memory_limit - growth)
        return growth < LARGE_BLOCK || watchdog_allows(watchdog);
    watchdog_stop(watchdog, STOP_MEMORY);
    return false;
}

static void *allocate(void *context, void *block, size_t old_size, size_t size) {
    struct watchdog *watchdog = context;
    if (size > old_size && watchdog->caps_heap && !may_grow(watchdog, size - old_size))
        return NULL;
    void *moved = memory_resize_uncounted(block, size);
    if (moved || size == 0)
        watchdog->heap += size - old_size;
    else
        watchdog_stop(watchdog, STOP_MEMORY);
    if (moved && size > watchdog->largest_block) {
        watchdog->largest_block = size;
        poll_at_least_every(watchdog->lua, instructions_between_polls(watchdog));
    }
    return moved;
}

/* Lua does not collect when an allocation fails, so garbage must never fill the room that is left.
 */
static size_t halfway_to_limit(const struct watchdog *watchdog, size_t live) {
    return live / 2 + watchdog->memory_limit / 2;
}

void watchdog_pass_on_stop(lua_State *lua) {
    if (watchdog_of(lua)->stop == STOP_NONE)
        return;
    luaL_checkstack(lua, 1, "to stop");
    lua_pushnil(lua);
    lua_error(lua);
}

void watchdog_poll(lua_State *lua) {
    struct watchdog *watchdog = watchdog_of(lua);
    if (watchdog->heap > watchdog->collect_at) {
        lua_gc(lua, LUA_GCCOLLECT, 0);
        watchdog->collect_at = halfway_to_limit(watchdog, watchdog->heap);
    }
    if (!watchdog_allows(watchdog))
        watchdog_pass_on_stop(lua);
}

lua_State *watchdog_new_state(struct watchdog *watchdog, struct service *service) {
    *watchdog = (struct watchdog){.service = service, .largest_block = LARGE_BLOCK};
    watchdog->lua = lua_newstate(allocate, watchdog);
    return watchdog->lua;
}

void watchdog_collect(lua_State *lua) {
    struct watchdog *watchdog = watchdog_of(lua);
    /* Each collection only halves the string table and the buffer for concatenation. */
    for (size_t before = SIZE_MAX; watchdog->heap < before - before / 8;) {
        before = watchdog->heap;
        lua_gc(lua, LUA_GCCOLLECT, 0);
    }
    watchdog->resting_heap = watchdog->heap;
}

void watchdog_begin(lua_State *lua, int64_t time_limit, const char *busy_error) {
    struct watchdog *watchdog = watchdog_of(lua);
    watchdog->memory_limit = (size_t)watchdog->service->options.script_memory_limit;
    if (watchdog->heap > halfway_to_limit(watchdog, watchdog->resting_heap))
        watchdog_collect(lua);
    watchdog->collect_at = halfway_to_limit(watchdog, watchdog->resting_heap);
    if (watchdog->largest_block > watchdog->heap)
        watchdog->largest_block = watchdog->heap;
    poll_every(lua, instructions_between_polls(watchdog));
    watchdog->data_at_start = memory_used();
    watchdog->stop = STOP_NONE;
    watchdog->busy_error = busy_error;
    watchdog->time_limit = time_limit;
    watchdog->began_at = dispatch_clock(watchdog->service);
    watchdog->next_look = watchdog->began_at + MILLISECOND;
}

void watchdog_end(lua_State *lua) {
    const struct watchdog *watchdog = watchdog_of(lua);
    if (watchdog->heap > 2 * watchdog->resting_heap + TOLERATED_GARBAGE)
        watchdog_collect(lua);
}

void watchdog_describe_stop(const struct watchdog *watchdog, struct buffer *error) {
    if (watchdog->stop == STOP_TIME)
        buffer_printf(error,
                      "ERR the script passed script-time-limit (%" PRId64 " ms), and was undone",
                      watchdog->time_limit);
    else if (watchdog->stop == STOP_MEMORY)
        buffer_printf(error,
                      "ERR the script passed script-memory-limit (%zu bytes), and was undone",
                      watchdog->memory_limit);
    else
        buffer_printf(error, "ERR Script killed by user with SCRIPT KILL...");
}
