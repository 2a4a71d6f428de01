#include "script/interpreter.h"

#include "script/api.h"
#include "script/libraries/libraries.h"
#include "script/sandbox.h"
#include "script/values.h"

#include <stdio.h>

enum { MOST_LEVELS_SEARCHED = 4, LONGEST_ERROR = 1 << 20 };

const char busy_with_script[] =
    "BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE.";
const char busy_with_function[] =
    "BUSY Redis is busy running a script. You can only call FUNCTION KILL or SHUTDOWN NOSAVE.";

static int note_error_place(lua_State *lua) {
    struct interpreter *interpreter = interpreter_of(lua);
    lua_Debug frame;
    for (int level = 1; level <= MOST_LEVELS_SEARCHED && lua_getstack(lua, level, &frame);
         level++) {
        if (lua_getinfo(lua, "Sl", &frame) && frame.currentline > 0) {
            (void)snprintf(interpreter->error_source, sizeof interpreter->error_source, "%.*s",
                           LUA_IDSIZE - 1, frame.source);
            interpreter->error_line = frame.currentline;
            break;
        }
    }
    return 1;
}

void interpreter_open(struct interpreter *interpreter, struct service *service) {
    static const char *const strings[LAST_SLOT - SLOT_HANDLER] = {
        "KEYS", "ARGV", "err", "ok", "double", "big_number", "verbatim_string", "map", "set"};
    *interpreter = (struct interpreter){0};
    lua_State *lua = interpreter->lua = watchdog_new_state(&interpreter->watchdog, service);
    lua_checkstack(lua, LAST_SLOT + LUA_MINSTACK);
    sandbox_open(lua);
    api_push_for_running(lua);
    lua_setglobal(lua, "redis");
    sandbox_seal(lua);
    lua_pushcfunction(lua, note_error_place);
    for (size_t i = 0; i < COUNT_OF(strings); i++)
        lua_pushstring(lua, strings[i]);
    watchdog_collect(lua);
}

void interpreter_close(struct interpreter *interpreter) {
    lua_close(interpreter->lua);
    words_free(&interpreter->arguments);
    buffer_free(&interpreter->numbers);
    buffer_free(&interpreter->reply.buffer);
}

bool interpreter_compile(struct interpreter *interpreter, struct bytes source, const char *name) {
    interpreter->watchdog.caps_heap = true;
    int status = sandbox_compile(interpreter->lua, source, name);
    interpreter->watchdog.caps_heap = false;
    return status == 0 && interpreter->watchdog.stop == STOP_NONE;
}

bool interpreter_call(struct interpreter *interpreter, int argument_count) {
    libraries_reset(interpreter->lua);
    interpreter->error_line = 0;
    interpreter->watchdog.caps_heap = true;
    int status = lua_pcall(interpreter->lua, argument_count, 1, SLOT_HANDLER);
    interpreter->watchdog.caps_heap = false;
    return status == 0 && interpreter->watchdog.stop == STOP_NONE;
}

static const char *raised_text(lua_State *lua, int raised) {
    if (lua_isstring(lua, raised))
        return lua_tostring(lua, raised);
    if (lua_isboolean(lua, raised))
        return lua_toboolean(lua, raised) ? "true" : "false";
    return lua_istable(lua, raised) ? "unknown error" : lua_typename(lua, lua_type(lua, raised));
}

void interpreter_describe_error(struct interpreter *interpreter, struct buffer *error) {
    lua_State *lua = interpreter->lua;
    int raised = lua_gettop(lua);
    if (interpreter->watchdog.stop != STOP_NONE)
        watchdog_describe_stop(&interpreter->watchdog, error);
    else if (lua_istable(lua, raised) && value_push_field(lua, raised, "err") == LUA_TSTRING &&
             *lua_tostring(lua, -1))
        buffer_printf(error, "%.*s", LONGEST_ERROR, lua_tostring(lua, -1));
    else
        buffer_printf(error, "ERR %.*s", LONGEST_ERROR, raised_text(lua, raised));
}

void interpreter_rest(struct interpreter *interpreter) {
    lua_settop(interpreter->lua, LAST_SLOT);
    watchdog_end(interpreter->lua);
}
