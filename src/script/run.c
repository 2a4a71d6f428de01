#include "script/run.h"

#include "script/calls.h"
#include "script/conversion.h"
#include "script/flags.h"
#include "script/values.h"
#include "session/dispatch.h"
#include "txn/keys/script_keys.h"

enum { WORDS_BETWEEN_LOOKS = 256 };

/* One that declares flags is refused at its start, where another is at its first write. */
static const char *find_refusal(const struct call *call, unsigned flags) {
    if (!(flags & SCRIPT_DECLARES) || (flags & SCRIPT_NO_WRITES))
        return NULL;
    if (call->command->flags & COMMAND_READS)
        return "ERR Can not execute a script with write flag using *_ro command.";
    if (!engine_owns_data(call->service->engine) && !call->service->engine->is_copying)
        return "READONLY Can not run script with write flag on readonly replica";
    return call->session->lacks_memory && !(flags & SCRIPT_ALLOW_OOM) ? OUT_OF_MEMORY_ERROR : NULL;
}

static bool await_declared_keys(const struct call *call, size_t key_count) {
    if (call->statement->is_probing && call->service->engine->locks.count == 0)
        return true;
    for (size_t i = 0; i < key_count; i++) {
        if (!script_keys_await(call->statement, call->database, call->argv[FIRST_KEY_POSITION + i]))
            return false;
    }
    return true;
}

static void push_list(lua_State *lua, const struct bytes *words, size_t count) {
    lua_createtable(lua, (int)count, 0);
    for (size_t i = 0; i < count; i++) {
        /* Many long words that are alike take Lua's table of strings quadratic time. */
        if ((i + 1) % WORDS_BETWEEN_LOOKS == 0 && !watchdog_allows(watchdog_of(lua)))
            return;
        value_push_text(lua, words[i]);
        lua_rawseti(lua, -2, (int)i + 1);
    }
}

static void set_global_list(lua_State *lua, enum interpreter_slot name, const struct bytes *words,
                            size_t count) {
    lua_pushvalue(lua, (int)name);
    push_list(lua, words, count);
    lua_rawset(lua, SLOT_GLOBALS);
}

static void clear_global(lua_State *lua, enum interpreter_slot name) {
    lua_pushvalue(lua, (int)name);
    lua_pushnil(lua);
    lua_rawset(lua, SLOT_GLOBALS);
}

static bool call_program(struct interpreter *interpreter, size_t key_count) {
    lua_State *lua = interpreter->lua;
    const struct script_run *run = interpreter->run;
    const struct bytes *keys = run->call->argv + FIRST_KEY_POSITION;
    size_t other_count = run->call->argc - FIRST_KEY_POSITION - key_count;
    lua_rawgeti(lua, LUA_REGISTRYINDEX, run->program->reference);
    if (run->program->is_function) {
        push_list(lua, keys, key_count);
        push_list(lua, keys + key_count, other_count);
        return interpreter_call(interpreter, 2);
    }
    set_global_list(lua, SLOT_KEYS, keys, key_count);
    set_global_list(lua, SLOT_ARGV, keys + key_count, other_count);
    bool has_returned = interpreter_call(interpreter, 0);
    clear_global(lua, SLOT_KEYS);
    clear_global(lua, SLOT_ARGV);
    return has_returned;
}

static void reply_failure(struct interpreter *interpreter, bool has_returned) {
    const struct script_run *run = interpreter->run;
    struct buffer error = {0};
    if (has_returned && interpreter->watchdog.stop == STOP_NONE)
        buffer_printf(&error, "ERR reached lua stack limit");
    else
        interpreter_describe_error(interpreter, &error);
    if (interpreter->error_line > 0)
        buffer_printf(&error, " script: %.*s, on %s:%d.", BYTES_SHOWN(run->program->name),
                      interpreter->error_source, interpreter->error_line);
    reply_error(run->call->reply, "%s", error.data);
    buffer_free(&error);
}

/* Returns whether what it did is to stay. */
static bool run_and_reply(struct interpreter *interpreter, size_t key_count) {
    struct script_run *run = interpreter->run;
    struct reply *reply = run->call->reply;
    size_t mark = reply_mark(reply);
    bool has_returned = call_program(interpreter, key_count);
    bool has_replied = has_returned && conversion_write_reply(interpreter, reply);
    if (!has_replied && interpreter->watchdog.stop != STOP_STATEMENT) {
        reply_rewind(reply, mark);
        reply_failure(interpreter, has_returned);
        run->call->was_stopped = interpreter->watchdog.stop != STOP_NONE;
    }
    struct bytes error = dispatch_error_at(reply, mark);
    calls_finish(run, error);
    const struct txn *txn = run->call->statement->txn;
    bool error_undoes =
        (run->program->flags & SCRIPT_ROLLBACK) || (txn_is_explicit(txn) && !txn->is_implicit);
    return interpreter->watchdog.stop == STOP_NONE && !(error.size > 0 && error_undoes);
}

void run_program(struct interpreter *interpreter, struct call *call, const struct program *program,
                 size_t key_count) {
    const char *refusal = find_refusal(call, program->flags);
    if (refusal) {
        reply_error(call->reply, "%s", refusal);
        return;
    }
    struct script_run run = {call, program};
    run.is_read_only =
        (program->flags & SCRIPT_NO_WRITES) || (call->command->flags & COMMAND_READS);
    bool waits_as_writer = !run.is_read_only && !txn_is_explicit(call->statement->txn) &&
                           call->service->engine->is_started;
    run.may_grow = !call->session->lacks_memory || (program->flags & SCRIPT_DECLARES);
    if (waits_as_writer && !await_declared_keys(call, key_count))
        return;

    const struct service_options *options = &call->service->options;
    interpreter->run = &run;
    interpreter->reply.protocol = 2;
    interpreter->reply.limit = (size_t)options->script_memory_limit;
    watchdog_begin(interpreter->lua, options->script_time_limit,
                   program->is_function ? busy_with_function : busy_with_script);
    struct undo_mark start = statement_begin_script(call->statement, !waits_as_writer);
    bool keeps_work = run_and_reply(interpreter, key_count);
    statement_end_script(call->statement, keeps_work ? NULL : &start);

    call->session->database = call->database;
    interpreter->run = NULL;
    buffer_reset(&interpreter->reply.buffer);
    interpreter_rest(interpreter);
}
