#include "script/library.h"

#include "script/api.h"
#include "script/flags.h"
#include "script/read_only.h"
#include "script/sandbox.h"
#include "script/values.h"

#include <lauxlib.h>

enum { MILLISECONDS_TO_LOAD = 500 };

/* Where redis.register_function has its arguments, once they are in order. */
enum { NAME = 1, CALLBACK, DESCRIPTION, FLAGS };

#define TO_REGISTER "redis.register_function"

static const char bad_name[] = "ERR Library names can only contain letters, numbers, or "
                               "underscores(_) and must be at least one character long";

static bool is_name(struct bytes text) {
    for (size_t i = 0; i < text.size; i++) {
        int letter = text.data[i] | 0x20;
        bool is_digit = text.data[i] >= '0' && text.data[i] <= '9';
        if (!is_digit && text.data[i] != '_' && (letter < 'a' || letter > 'z'))
            return false;
    }
    return text.size > 0;
}

struct bytes library_fold_name(struct bytes name, struct buffer *room) {
    room->size = 0;
    buffer_append(room, name);
    for (size_t i = 0; i < room->size; i++) {
        if (room->data[i] >= 'A' && room->data[i] <= 'Z')
            room->data[i] |= 0x20;
    }
    return buffer_bytes(room);
}

/* Moves the value on top to the place of the argument that the key below it names. Returns NULL, or
 * the error. */
static const char *place_named_argument(lua_State *lua) {
    static const struct {
        const char *name;
        int type;
        const char *error;
    } arguments[] = {
        {"function_name", LUA_TSTRING,
         "ERR function_name argument given to " TO_REGISTER " must be a string"},
        {"callback", LUA_TFUNCTION,
         "ERR callback argument given to " TO_REGISTER " must be a function"},
        {"description", LUA_TSTRING,
         "ERR description argument given to " TO_REGISTER " must be a string"},
        {"flags", LUA_TTABLE,
         "ERR flags argument to " TO_REGISTER " must be a table representing function flags"},
    };
    if (lua_type(lua, -2) != LUA_TSTRING)
        return "ERR named argument key given to " TO_REGISTER " is not a string";
    for (size_t i = 0; i < COUNT_OF(arguments); i++) {
        if (!bytes_is(value_text(lua, -2), arguments[i].name))
            continue;
        if ((lua_isstring(lua, -1) ? LUA_TSTRING : lua_type(lua, -1)) != arguments[i].type)
            return arguments[i].error;
        lua_replace(lua, NAME + (int)i);
        return NULL;
    }
    return "ERR unknown argument given to " TO_REGISTER;
}

static const char *order_named_arguments(lua_State *lua) {
    enum { TABLE = FLAGS + 1 };
    if (!lua_istable(lua, 1))
        return "ERR calling " TO_REGISTER " with a single argument is only applicable to Lua table "
               "(representing named arguments).";
    lua_settop(lua, FLAGS);
    lua_pushvalue(lua, 1);
    lua_pushnil(lua);
    lua_replace(lua, 1);
    for (lua_pushnil(lua); lua_next(lua, TABLE);) {
        const char *error = place_named_argument(lua);
        if (error)
            return error;
    }
    return NULL;
}

static const char *order_arguments(lua_State *lua) {
    if (lua_gettop(lua) == 1)
        return order_named_arguments(lua);
    if (lua_gettop(lua) != 2)
        return "ERR wrong number of arguments to " TO_REGISTER;
    lua_settop(lua, FLAGS);
    if (!lua_isstring(lua, NAME))
        return "ERR first argument to " TO_REGISTER " must be a string";
    return lua_isfunction(lua, CALLBACK) ? NULL
                                         : "ERR second argument to " TO_REGISTER
                                           " must be a function";
}

static const char *check_arguments(lua_State *lua, const struct library *library, unsigned *flags) {
    for (int i = 1; lua_istable(lua, FLAGS) && (lua_rawgeti(lua, FLAGS, i), !lua_isnil(lua, -1));
         i++) {
        unsigned flag = flag_named(value_text(lua, -1));
        if (flag == 0)
            return "ERR unknown flag given";
        *flags |= flag;
        lua_pop(lua, 1);
    }
    if (lua_isnil(lua, NAME))
        return "ERR " TO_REGISTER " must get a function name argument";
    if (lua_isnil(lua, CALLBACK))
        return "ERR " TO_REGISTER " must get a callback argument";
    if (!is_name(value_text(lua, NAME)))
        return bad_name;
    CHAIN_EACH (function, &library->functions, struct function, link) {
        if (bytes_is(function->folded_name, lua_tostring(lua, NAME)))
            return "ERR Function already exists in the library";
    }
    return NULL;
}

static int register_function(lua_State *lua) {
    struct library *library = interpreter_of(lua)->loading;
    if (!library)
        return value_raise(lua, "ERR " TO_REGISTER " can only be called on FUNCTION LOAD command");
    watchdog_poll(lua);
    unsigned flags = SCRIPT_DECLARES;
    const char *error = order_arguments(lua);
    if (error || (error = check_arguments(lua, library, &flags)))
        return value_raise(lua, error);
    struct bytes name = value_text(lua, NAME);
    struct bytes description = value_text(lua, DESCRIPTION);
    lua_pushvalue(lua, CALLBACK);
    int reference = luaL_ref(lua, LUA_REGISTRYINDEX);

    struct buffer room = {0};
    struct function *function = memory_alloc(sizeof *function);
    *function = (struct function){{bytes_clone(name), flags, reference, .is_function = true},
                                  bytes_clone(library_fold_name(name, &room)),
                                  description.data ? bytes_clone(description) : description,
                                  library};
    buffer_free(&room);
    chain_append(&library->functions, &function->link);
    library->function_count++;
    return 0;
}

/* Nothing in them reads data, time or chance, so a library loads the same way on every start. */
static void push_globals_for_loading(lua_State *lua) {
    lua_newtable(lua);
    api_push_common(lua);
    lua_pushcfunction(lua, register_function);
    lua_setfield(lua, -2, "register_function");
    sandbox_forbid_absent(lua);
    read_only_wrap(lua);
    lua_pushvalue(lua, -1);
    lua_setfield(lua, -3, "server");
    lua_setfield(lua, -2, "redis");
    sandbox_forbid_absent(lua);
}

static bool run_own_code(struct interpreter *interpreter, struct library *library) {
    lua_State *lua = interpreter->lua;
    push_globals_for_loading(lua);
    read_only_retarget(lua, LUA_GLOBALSINDEX);
    interpreter->loading = library;
    bool has_run = interpreter_call(interpreter, 0);
    interpreter->loading = NULL;
    lua_pushvalue(lua, SLOT_GLOBALS);
    read_only_retarget(lua, LUA_GLOBALSINDEX);
    return has_run;
}

static void load(struct interpreter *interpreter, struct library *library, struct bytes code,
                 struct buffer *error) {
    const struct watchdog *watchdog = &interpreter->watchdog;
    bool is_compiled = interpreter_compile(interpreter, shebang_skip(code), "@user_function");
    if (is_compiled && run_own_code(interpreter, library)) {
        if (library->function_count == 0)
            buffer_printf(error, "ERR No functions registered");
    } else if (!is_compiled && watchdog->stop == STOP_NONE) {
        buffer_printf(error, "ERR Error compiling function: %s",
                      lua_tostring(interpreter->lua, -1));
    } else if (watchdog->stop == STOP_TIME) {
        buffer_printf(error, "ERR Error registering functions: ERR FUNCTION LOAD timeout");
    } else {
        buffer_printf(error, "ERR Error registering functions: ");
        interpreter_describe_error(interpreter, error);
    }
}

struct library *library_compile(struct interpreter *interpreter, struct bytes code, bool is_new,
                                struct buffer *error) {
    struct bytes name;
    if (!shebang_read_library(code, &name, error))
        return NULL;
    struct library *library = memory_zalloc(sizeof *library);
    library->name = name;
    size_t error_start = error->size;
    int64_t time_limit = interpreter->watchdog.service->options.script_time_limit;
    watchdog_begin(interpreter->lua, is_new ? MILLISECONDS_TO_LOAD : time_limit, NULL);
    if (is_name(name))
        load(interpreter, library, code, error);
    else
        buffer_printf(error, "%s", bad_name);
    if (error->size > error_start) {
        library_free(library, interpreter);
        library = NULL;
    }
    interpreter_rest(interpreter);
    return library;
}

void library_free(struct library *library, struct interpreter *interpreter) {
    CHAIN_EACH (function, &library->functions, struct function, link) {
        luaL_unref(interpreter->lua, LUA_REGISTRYINDEX, function->program.reference);
        bytes_free(function->program.name);
        bytes_free(function->folded_name);
        bytes_free(function->description);
        memory_free(function);
    }
    bytes_free(library->name);
    memory_free(library);
}
