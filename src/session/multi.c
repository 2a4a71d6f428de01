#include "session/multi.h"

#include "service/acl_user.h"
#include "service/watches.h"
#include "session/dispatch.h"
#include "session/manners.h"
#include "txn/state/reveals.h"

#include <inttypes.h>

struct queued {
    struct registered_command *entry;
    size_t argc;
    struct bytes *argv;
    struct bytes stop_error; /* of a script that was killed or passed a limit: it runs no more */
    /* Of its latest run. */
    int database;
    size_t mark;
    uint64_t nanoseconds;
};

struct multi {
    struct queued *commands;
    size_t count;
    size_t capacity;
    size_t size;
    unsigned flags; /* of all its commands */
    bool is_spoilt;
};

int64_t session_queued_commands(const struct session *session) {
    return session->multi ? (int64_t)session->multi->count : -1;
}

unsigned session_queued_flags(const struct session *session) {
    return session->multi ? session->multi->flags : 0;
}

const struct bytes *multi_queued_words(const struct session *session, size_t place, size_t *argc) {
    *argc = session->multi->commands[place].argc;
    return session->multi->commands[place].argv;
}

void multi_spoil(struct session *session) {
    session->multi->is_spoilt = true;
}

bool multi_is_spoilt(const struct session *session) {
    return session->multi->is_spoilt;
}

void multi_discard(struct session *session) {
    struct multi *multi = session->multi;
    watches_leave(session);
    if (!multi)
        return;
    for (size_t i = 0; i < multi->count; i++) {
        memory_free(multi->commands[i].argv);
        bytes_free(multi->commands[i].stop_error);
    }
    memory_free(multi->commands);
    memory_free(multi);
    session->multi = NULL;
}

static bool has_room(struct call *call, size_t size) {
    int64_t limit = call->service->options.max_multi_bytes;
    if (size <= (uint64_t)limit)
        return true;
    reply_error(call->reply,
                "ERR the queued commands or watched keys would pass max-multi-bytes (%" PRId64
                "); send fewer at a time",
                limit);
    return false;
}

static bool enqueue(struct invocation *invocation) {
    struct call *call = &invocation->call;
    struct multi *multi = call->session->multi;
    if (call->command->flags & (COMMAND_CONTROL | COMMAND_NO_MULTI)) {
        reply_error(call->reply, "ERR Command not allowed inside a transaction");
        return false;
    }
    if (invocation->names_txn && (!invocation->txn || invocation->txn != call->session->attached)) {
        reply_error(call->reply, "ERR a command in MULTI cannot join another transaction; send it "
                                 "outside MULTI");
        return false;
    }
    size_t size = sizeof(struct queued) + arguments_size(call->argc, call->argv);
    if (!has_room(call, multi->size + size))
        return false;
    reply_status(call->reply, "QUEUED");
    invocation->reveals = 0;
    if (multi->is_spoilt)
        return true;
    multi->commands =
        memory_grow(multi->commands, &multi->capacity, multi->count + 1, sizeof *multi->commands);
    multi->commands[multi->count++] =
        (struct queued){invocation->entry, call->argc, arguments_clone(call->argc, call->argv)};
    multi->size += size;
    multi->flags |= call->command->flags;
    return true;
}

static void run_exec(struct call *call);

/* Makes the error that refused an EXEC say that the queued commands are gone. */
static void reply_discarded(const struct invocation *exec) {
    struct reply *reply = exec->call.reply;
    struct bytes error = dispatch_error_at(reply, exec->mark);
    if (error.size == 0 || bytes_start_with(error, BYTES("EXECABORT")))
        return;
    error = bytes_clone(error);
    reply_rewind(reply, exec->mark);
    reply_error(reply, "EXECABORT Transaction discarded because of: %.*s", (int)error.size,
                error.data);
    bytes_free(error);
}

void multi_receive(struct invocation *invocation) {
    const struct call *call = &invocation->call;
    if (invocation->is_rejected && call->command && call->command->run == run_exec) {
        reply_discarded(invocation);
        multi_discard(call->session);
    } else if (invocation->is_rejected || !enqueue(invocation)) {
        call->session->multi->is_spoilt = true;
    }
    invocation->is_rejected = true;
}

static void run_multi(struct call *call) {
    if (call->session->multi) {
        reply_error(call->reply, "ERR MULTI calls can not be nested");
        return;
    }
    call->session->multi = memory_zalloc(sizeof(struct multi));
    reply_ok(call->reply);
}

static void run_discard(struct call *call) {
    if (!call->session->multi) {
        reply_error(call->reply, "ERR DISCARD without MULTI");
        return;
    }
    multi_discard(call->session);
    reply_ok(call->reply);
}

/* What cannot be taken back is left out until the batch is sure of its locks. So is what follows a
 * flush in the same database, as the flush will end all that could hold it up. */
static bool is_left_out(const struct call *call) {
    if (command_is_statement(call->command))
        return call->statement->batch.flushed_databases >> call->database % 64 & 1;
    const char *name = call->command->name;
    bool is_harmless = strcmp(name, "select") == 0 || strcmp(name, "ping") == 0 ||
                       strcmp(name, "script|load") == 0;
    return !is_harmless && !statement_begin_irreversible_step(call->statement);
}

/* False if the whole batch has to wait, or has failed. */
static bool run_queued(struct call *exec, struct queued *queued) {
    struct statement *statement = exec->statement;
    struct call call =
        dispatch_inner_call(exec, queued->entry->command, queued->argc, queued->argv);
    call.in_exec = true;
    statement->viewer = &call.session->user->viewer; /* AUTH may be among the commands */
    queued->database = call.database;
    queued->mark = reply_mark(call.reply);
    if (queued->stop_error.size > 0) {
        reply_error(call.reply, "%.*s", (int)queued->stop_error.size, queued->stop_error.data);
        return true;
    }
    if (is_left_out(&call) || !dispatch_admit(&call))
        return true;
    uint64_t began = dispatch_clock(call.service);
    if (command_is_statement(call.command))
        dispatch_data_command(&call);
    else
        dispatch_other_command(&call);
    queued->nanoseconds = dispatch_clock(call.service) - began;
    if (manners_have_verdict(call.session))
        return false;
    if (call.was_stopped)
        queued->stop_error = bytes_clone(dispatch_error_at(call.reply, queued->mark));
    if (statement->state == STATEMENT_RUNNING) {
        if (call.statement && dispatch_error_at(call.reply, queued->mark).size > 0)
            statement_forgive(statement);
        return true;
    }
    if (dispatch_ends_batch(statement) && statement->style != RUN_FINAL)
        return false;
    reply_rewind(call.reply, queued->mark);
    reply_error(call.reply, "%s", statement->error.data);
    statement_forgive(statement);
    return true;
}

static bool run_all(struct call *call) {
    struct multi *multi = call->session->multi;
    reply_array(call->reply, multi->count);
    for (size_t i = 0; i < multi->count; i++) {
        if (!run_queued(call, &multi->commands[i]))
            return false;
    }
    return true;
}

static void run_batch(struct call *call) {
    if (watches_are_broken(call->session)) {
        reveals_add_all(call->statement->txn);
        reply_null_array(call->reply);
        return;
    }
    struct statement *statement = call->statement;
    if (!watches_await_seals(call->session, statement))
        return;
    struct random random = *call->random;
    if (run_all(call) && statement->batch.needs_final_run) {
        call->session->database = call->database;
        *call->random = random;
        dispatch_take_back_reply(invocation_of(call));
        statement_begin_final_run(statement);
        if (statement->state == STATEMENT_RUNNING)
            run_all(call);
    }
    if (statement->state != STATEMENT_RUNNING)
        call->session->database = call->database;
}

static bool has_run(const struct invocation *exec) {
    const struct buffer *buffer = &exec->call.reply->buffer;
    struct bytes reply = {buffer->data + exec->mark, buffer->size - exec->mark};
    return bytes_start_with(reply, BYTES("*")) && !bytes_start_with(reply, BYTES("*-"));
}

static void finish_exec(struct invocation *exec) {
    struct session *session = exec->call.session;
    if (!has_run(exec))
        session->database = exec->call.database;
    for (size_t i = 0; i < session->multi->count && has_run(exec); i++) {
        const struct queued *queued = &session->multi->commands[i];
        struct call call =
            dispatch_inner_call(&exec->call, queued->entry->command, queued->argc, queued->argv);
        call.database = queued->database;
        call.in_exec = true;
        struct bytes error = dispatch_error_at(call.reply, queued->mark);
        if (error.size > 0 && exec->txn && !exec->txn->continues_on_error)
            txn_fail(exec->txn, error);
        dispatch_account(&call, queued->entry, error, queued->nanoseconds);
    }
    multi_discard(session);
}

static void run_exec(struct call *call) {
    struct invocation *invocation = invocation_of(call);
    const struct multi *multi = call->session->multi;
    if (!multi) {
        reply_error(call->reply, "ERR EXEC without MULTI");
        return;
    }
    invocation->after = finish_exec;
    if (multi->is_spoilt)
        reply_error(call->reply, "EXECABORT Transaction discarded because of previous errors.");
    else if (!dispatch_check_memory(call, invocation->txn, multi->flags))
        reply_discarded(invocation);
    else if (dispatch_check_active(invocation))
        dispatch_statement(invocation, run_batch, RUN_BATCH);
}

static void run_watch(struct call *call) {
    if (call->session->multi) {
        reply_error(call->reply, "ERR WATCH inside MULTI is not allowed");
        return;
    }
    if (!has_room(call, watches_size(call->session) + arguments_size(call->argc, call->argv)))
        return;
    for (size_t i = 1; i < call->argc; i++)
        watches_add(call->session, call->argv[i]);
    reply_ok(call->reply);
}

static void run_unwatch(struct call *call) {
    watches_leave(call->session);
    reply_ok(call->reply);
}

enum { STEERS = COMMAND_META | COMMAND_FAST | COMMAND_ALLOW_BUSY };

const struct command multi_commands[] = {
    {"multi", run_multi, 1, COMMAND_UNQUEUED | STEERS, .syntax = "",
     .summary = "Starts to queue commands for EXEC."},
    {"exec", run_exec, 1, COMMAND_UNQUEUED | COMMAND_META | COMMAND_SKIP_SLOWLOG | COMMAND_KEYED,
     .syntax = "",
     .summary = "Runs the queued commands as one, when it has every lock that they need."},
    {"discard", run_discard, 1, COMMAND_UNQUEUED | STEERS, .syntax = "",
     .summary = "Drops the queued commands."},
    {"watch", run_watch, -2, COMMAND_UNQUEUED | STEERS, .keys = {{1, -1, 1, TO_PEEK}},
     .syntax = "key [key ...]",
     .summary = "Makes the next EXEC reply nil if a change to one of the keys is committed first."},
    {"unwatch", run_unwatch, 1, STEERS, .syntax = "", .summary = "Stops watching all keys."},
    {0},
};
