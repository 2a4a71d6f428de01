#include "script/calls.h"

#include "base/number.h"
#include "script/conversion.h"
#include "script/values.h"
#include "service/acl_check.h"
#include "session/dispatch.h"

/* Lua's own conversion would keep only 14 digits. */
static struct bytes format_number(lua_Number number, char room[NUMBER_TEXT_SIZE]) {
    if (number >= -0x1p63 && number < 0x1p63 && (lua_Number)(int64_t)number == number)
        return number_format_int((int64_t)number, room);
    return number_format_double(number, room);
}

/* Returns NULL, or the error. The arguments last for as long as they are on the stack. */
static const char *gather_arguments(lua_State *lua, struct interpreter *interpreter) {
    int count = lua_gettop(lua);
    if (count == 0)
        return "ERR Please specify at least one argument for this redis lib call";
    interpreter->arguments.count = 0;
    char *room = buffer_reserve(&interpreter->numbers, (size_t)count * NUMBER_TEXT_SIZE);
    for (int i = 1; i <= count; i++, room += NUMBER_TEXT_SIZE) {
        struct bytes word = lua_type(lua, i) == LUA_TNUMBER
                                ? format_number(lua_tonumber(lua, i), room)
                                : value_text(lua, i);
        if (!word.data)
            return "ERR Lua redis lib command arguments must be strings or integers";
        if (word.size > (uint64_t)interpreter->watchdog.service->options.max_string_size)
            return "ERR string exceeds maximum allowed size (proto-max-bulk-len)";
        words_add(&interpreter->arguments, word);
    }
    return NULL;
}

static struct call make_call(struct interpreter *interpreter) {
    const struct call *caller = interpreter->run->call;
    struct call call = dispatch_inner_call(caller, NULL, interpreter->arguments.count,
                                           interpreter->arguments.items);
    call.reply = &interpreter->reply;
    call.caller = caller;
    reply_rewind(call.reply, 0);
    return call;
}

/* All that decides whether a program may make a call is here. Replies an error if not. */
static bool admit(const struct script_run *run, struct call *call) {
    const struct command *command = call->command;
    const char *refusal = NULL;
    if (!command_takes(command, call->argc) || !command->run)
        refusal = "ERR Wrong number of args calling Redis command from script";
    else if (command->flags & (COMMAND_NO_SCRIPT | COMMAND_CONTROL | COMMAND_NO_MULTI))
        refusal = "ERR This Redis command is not allowed from script";
    else if (command->find_txn && command->find_txn(call->argc, call->argv) != 0)
        refusal = "ERR a script cannot name a transaction; run it with TXSPACE.WITH";
    else if (run->is_read_only && (command->flags & (COMMAND_WRITES | COMMAND_PUBLISHES)))
        refusal = "ERR Write commands are not allowed from read-only scripts.";
    else if (!run->may_grow && (command->flags & COMMAND_GROWS))
        refusal = OUT_OF_MEMORY_ERROR;
    else
        return dispatch_admit(call);
    reply_error(call->reply, "%s", refusal);
    return false;
}

static void run_step(struct script_run *run, struct call *call) {
    if (!command_is_statement(call->command)) {
        dispatch_other_command(call);
        return;
    }
    /* As in Redis, a script that has begun to write is not refused half way. */
    run->may_grow |= (call->command->flags & COMMAND_WRITES) != 0;
    dispatch_data_command(call);
}

/* Makes a failure the call's reply, after which the program may go on; unless it ends all. */
static void settle_step(struct interpreter *interpreter, struct call *call) {
    struct statement *statement = call->statement;
    if (statement->state != STATEMENT_RUNNING &&
        (dispatch_ends_batch(statement) || statement->batch.has_strayed)) {
        watchdog_stop(&interpreter->watchdog, STOP_STATEMENT);
        return;
    }
    if (statement->state != STATEMENT_RUNNING) {
        reply_rewind(call->reply, 0);
        reply_error(call->reply, "%s", statement->error.data);
    }
    if (dispatch_error_at(call->reply, 0).size > 0)
        statement_forgive(statement);
}

static void note_error(struct script_run *run, struct bytes error) {
    if (run->uncounted_error.size > 0)
        service_count_error(run->call->service, buffer_bytes(&run->uncounted_error));
    run->uncounted_error.size = 0;
    buffer_append(&run->uncounted_error, error);
}

void calls_finish(struct script_run *run, struct bytes error) {
    if (!run->uncounted_error.data)
        return;
    if (!bytes_start_with(error, buffer_bytes(&run->uncounted_error)))
        note_error(run, BYTES(""));
    buffer_free(&run->uncounted_error);
}

/* Leaves the reply in the interpreter, unless the program has to stop. Raises no error. */
static void perform(struct interpreter *interpreter, struct call *call) {
    struct registered_command *entry = dispatch_find(call);
    if (!entry) {
        reply_rewind(call->reply, 0);
        reply_error(call->reply, "ERR Unknown Redis command called from script");
        return;
    }
    if (!admit(interpreter->run, call)) {
        entry->stats.rejected++;
        return;
    }
    uint64_t began = dispatch_clock(call->service);
    run_step(interpreter->run, call);
    uint64_t ended = dispatch_clock(call->service);
    if (call->statement)
        settle_step(interpreter, call);
    if (call->reply->overflowed)
        watchdog_stop(&interpreter->watchdog, STOP_MEMORY);
    if (!watchdog_allows_at(&interpreter->watchdog, ended))
        return;
    entry->stats.failed += dispatch_error_at(call->reply, 0).size > 0;
    dispatch_account(call, entry, BYTES(""), ended - began);
}

/* Pushes the reply, and returns whether it is an error. */
static bool call_command(lua_State *lua) {
    struct interpreter *interpreter = interpreter_of(lua);
    const char *problem = gather_arguments(lua, interpreter);
    struct call call = make_call(interpreter);
    if (problem)
        reply_error(call.reply, "%s", problem);
    else if (interpreter->watchdog.stop == STOP_NONE)
        perform(interpreter, &call);
    if (interpreter->watchdog.stop != STOP_NONE)
        watchdog_pass_on_stop(lua);
    struct bytes error = dispatch_error_at(call.reply, 0);
    if (error.size > 0)
        note_error(interpreter->run, error);
    /* The arguments may have filled all of the stack that a function can have. */
    lua_settop(lua, 0);
    conversion_push_reply(lua, buffer_bytes(&call.reply->buffer));
    return error.size > 0;
}

int calls_call(lua_State *lua) {
    return call_command(lua) ? lua_error(lua) : 1;
}

int calls_pcall(lua_State *lua) {
    call_command(lua);
    return 1;
}

int calls_check(lua_State *lua) {
    struct interpreter *interpreter = interpreter_of(lua);
    const char *problem = gather_arguments(lua, interpreter);
    if (problem)
        return value_raise(lua, problem);
    struct call call = make_call(interpreter);
    if (!dispatch_find(&call))
        return value_raise(lua, "ERR Invalid command passed to redis.acl_check_cmd()");
    struct acl_verdict verdict =
        acl_judge(call.service->registry, call.session->user, call.argc, call.argv);
    lua_pushboolean(lua, verdict.reason == ACL_ALLOWED);
    return 1;
}
