#include "script/api.h"

#include "base/logger.h"
#include "script/calls.h"
#include "script/digest.h"
#include "script/values.h"
#include "service/version.h"

#include <lauxlib.h>

enum { LONGEST_LOG_LINE = 4096, REPLICATE_ALL = 3 };

struct constant {
    const char *name;
    int value;
};

static int hash_text(lua_State *lua) {
    if (lua_gettop(lua) != 1)
        return value_raise(lua, "ERR wrong number of arguments");
    watchdog_poll(lua);
    char room[DIGEST_SIZE];
    value_push_text(lua, digest_of(value_text(lua, 1), room));
    return 1;
}

static bool has_one_string(lua_State *lua) {
    if (lua_gettop(lua) == 1 && lua_type(lua, 1) == LUA_TSTRING)
        return true;
    lua_pushliteral(lua, "ERR wrong number or type of arguments");
    value_wrap(lua, "err");
    return false;
}

static int make_status(lua_State *lua) {
    if (has_one_string(lua))
        value_wrap(lua, "ok");
    return 1;
}

/* The first of several words is the error's code. */
static int make_error(lua_State *lua) {
    if (!has_one_string(lua))
        return 1;
    struct bytes text = bytes_of(lua_tostring(lua, 1) + (*lua_tostring(lua, 1) == '-'));
    lua_pushstring(lua, strchr(text.data, ' ') ? "" : "ERR ");
    while (text.size > 0 && strchr("\r\n", text.data[text.size - 1]))
        text.size--;
    value_push_text(lua, text);
    lua_concat(lua, 2);
    value_wrap(lua, "err");
    return 1;
}

static int write_log(lua_State *lua) {
    int count = lua_gettop(lua);
    if (count < 2)
        return value_raise(lua, "ERR redis.log() requires two arguments or more.");
    if (!lua_isnumber(lua, 1))
        return value_raise(lua, "ERR First argument must be a number (log level).");
    lua_Number level = lua_tonumber(lua, 1);
    if (!(level >= LOGGER_DEBUG && level <= LOGGER_WARNING))
        return value_raise(lua, "ERR Invalid log level.");
    char line[LONGEST_LOG_LINE];
    size_t size = 0;
    for (int i = 2; i <= count && size < sizeof line; i++) {
        struct bytes word = value_text(lua, i);
        if (word.data && i > 2)
            line[size++] = ' ';
        word.size = word.size < sizeof line - size ? word.size : sizeof line - size;
        size = (size_t)(bytes_put(line + size, word) - line);
    }
    logger_write((enum logger_level)level, "%.*s", (int)size, line);
    return 0;
}

static int set_protocol(lua_State *lua) {
    if (lua_gettop(lua) != 1)
        return value_raise(lua, "ERR redis.setresp() requires one argument.");
    lua_Number version = lua_tonumber(lua, 1);
    if (version != 2 && version != 3)
        return value_raise(lua, "ERR RESP version must be 2 or 3.");
    interpreter_of(lua)->reply.protocol = (int)version;
    return 0;
}

/* All of a commit is logged and replicated, whatever is asked for. */
static int set_replication(lua_State *lua) {
    if (lua_gettop(lua) != 1)
        return value_raise(lua, "ERR redis.set_repl() requires one argument.");
    lua_Number targets = lua_tonumber(lua, 1);
    if (!(targets >= 0 && targets <= REPLICATE_ALL))
        return value_raise(lua, "ERR Invalid replication flags. Use REPL_AOF, REPL_REPLICA, "
                                "REPL_ALL or REPL_NONE.");
    return 0;
}

static int return_true(lua_State *lua) {
    lua_pushboolean(lua, true);
    return 1;
}

static int return_false(lua_State *lua) {
    lua_pushboolean(lua, false);
    return 1;
}

static int return_nothing(lua_State *lua) {
    (void)lua;
    return 0;
}

static void add_constants(lua_State *lua, const struct constant *constants) {
    for (; constants->name; constants++) {
        lua_pushinteger(lua, constants->value);
        lua_setfield(lua, -2, constants->name);
    }
}

void api_push_common(lua_State *lua) {
    static const struct constant constants[] = {
        {"LOG_DEBUG", LOGGER_DEBUG},
        {"LOG_VERBOSE", LOGGER_VERBOSE},
        {"LOG_NOTICE", LOGGER_NOTICE},
        {"LOG_WARNING", LOGGER_WARNING},
        {"REDIS_VERSION_NUM", REDIS_VERSION_NUMBER},
        {0},
    };
    lua_pushliteral(lua, REDIS_VERSION);
    value_wrap(lua, "REDIS_VERSION");
    add_constants(lua, constants);
    lua_pushcfunction(lua, write_log);
    lua_setfield(lua, -2, "log");
}

void api_push_for_running(lua_State *lua) {
    static const struct constant constants[] = {
        {"REPL_NONE", 0},
        {"REPL_AOF", 1},
        {"REPL_SLAVE", 2},
        {"REPL_REPLICA", 2},
        {"REPL_ALL", REPLICATE_ALL},
        {0},
    };
    static const luaL_Reg functions[] = {
        {"call", calls_call},
        {"pcall", calls_pcall},
        {"acl_check_cmd", calls_check},
        {"sha1hex", hash_text},
        {"status_reply", make_status},
        {"error_reply", make_error},
        {"setresp", set_protocol},
        {"set_repl", set_replication},
        {"replicate_commands", return_true},
        /* These two do the same in Redis outside its debugger. */
        {"breakpoint", return_false},
        {"debug", return_nothing},
        {0},
    };
    api_push_common(lua);
    add_constants(lua, constants);
    luaL_register(lua, NULL, functions);
}
