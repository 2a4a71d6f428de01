#include "session/dispatch.h"

#include "service/tracking.h"
#include "session/manners.h"
#include "session/multi.h"
#include "session/ownership.h"
#include "txn/state/reveals.h"

enum { MOST_QUOTED_BYTES = 128 };

struct call dispatch_inner_call(const struct call *outer, const struct command *command,
                                size_t argc, const struct bytes *argv) {
    struct call call = *outer;
    call.command = command;
    call.argc = argc;
    call.argv = argv;
    call.database = call.session->database;
    return call;
}

static void reply_unknown(struct call *call) {
    struct buffer quoted = {0};
    buffer_printf(&quoted, "%s", "");
    for (size_t i = 1; i < call->argc && quoted.size < MOST_QUOTED_BYTES; i++) {
        struct bytes text = call->argv[i];
        size_t room = MOST_QUOTED_BYTES - quoted.size;
        text.size = text.size < room ? text.size : room;
        buffer_printf(&quoted, "'%.*s' ", BYTES_SHOWN(text));
    }
    reply_error(call->reply, "ERR unknown command '%.*s', with args beginning with: %s",
                BYTES_SHOWN(call->argv[0]), quoted.data);
    buffer_free(&quoted);
}

static void reply_unknown_subcommand(struct call *call, const struct command *parent) {
    struct buffer name = {0};
    buffer_append_capitals(&name, parent->name);
    reply_error(call->reply, "ERR unknown subcommand '%.*s'. Try %.*s HELP.",
                BYTES_SHOWN(call->argv[1]), BYTES_SHOWN(buffer_bytes(&name)));
    buffer_free(&name);
}

struct registered_command *dispatch_find(struct call *call) {
    struct registered_command *entry = registry_find(call->service->registry, call->argv[0]);
    if (!entry) {
        reply_unknown(call);
    } else if (entry->subcommands && call->argc > 1) {
        const struct command *parent = entry->command;
        entry = registry_find_subcommand(entry, call->argv[1]);
        if (!entry)
            reply_unknown_subcommand(call, parent);
    }
    call->command = entry ? entry->command : NULL;
    call->is_malformed = !entry;
    return entry;
}

static bool lock_argument(void *context, size_t position, enum key_use use) {
    const struct call *call = context;
    return keys_lock(call->statement, call->database, call->argv[position], key_use_access(use));
}

void dispatch_data_command(struct call *call) {
    const struct command *command = call->command;
    struct statement *statement = call->statement;
    bool writes = command->flags & COMMAND_WRITES;
    bool is_measured = writes || txn_is_explicit(statement->txn);
    if (!statement_begin_command(statement, writes,
                                 is_measured ? arguments_size(call->argc, call->argv) : 0))
        return;
    if (statement->engine->partition && !ownership_check(call))
        return;
    if ((command->flags & COMMAND_LISTS_KEYS) && statement->policy.level == LEVEL_SERIALIZABLE) {
        statement_fail(statement,
                       "ERR '%s' cannot lock what it reads, so a SERIALIZABLE transaction cannot "
                       "use it; run it outside",
                       command->name);
        return;
    }
    bool is_uncontended = statement->is_probing && statement->engine->locks.count == 0;
    if (is_uncontended || (command->flags & COMMAND_OWN_LOCKS) ||
        command_each_key(command, call->argc, call->argv, lock_argument, call))
        command->run(call);
    if (call->session->tracker)
        tracking_note_reads(call);
    /* A draft may have been made from anything that its transaction has read. */
    if (reveals_are_possible(statement->engine) &&
        (!command_is_keyed(command) || statement->policy.level == LEVEL_DIRTY_READ))
        reveals_add_all(statement->txn);
}

void dispatch_other_command(struct call *call) {
    struct txn *txn = call->statement->txn;
    call->statement = NULL;
    call->command->run(call);
    if (command_may_reveal(call->command))
        reveals_add_all(txn);
}

struct bytes dispatch_error_at(const struct reply *reply, size_t mark) {
    const struct buffer *buffer = &reply->buffer;
    if (buffer->size <= mark || buffer->data[mark] != '-')
        return (struct bytes){0};
    const char *text = buffer->data + mark + 1;
    const char *end = memchr(text, '\r', buffer->size - mark - 1);
    return (struct bytes){text, end ? (size_t)(end - text) : 0};
}

void dispatch_account(const struct call *call, struct registered_command *entry, struct bytes error,
                      uint64_t nanoseconds) {
    struct service *service = call->service;
    service->stats.commands++;
    command_stats_add_call(&entry->stats, nanoseconds);
    if (error.size > 0) {
        entry->stats.failed++;
        service_count_error(service, error);
    }
    if (service->host.on_command)
        service->host.on_command(service->host.context, call, nanoseconds);
}

static void hold_reply(const struct invocation *invocation, bool is_error) {
    const struct call *call = &invocation->call;
    const struct engine *engine = call->service->engine;
    if (!call->command || !command_may_reveal(call->command) || call->service->busy_error)
        return;
    bool reveals_all = is_error || invocation->reveals > engine->records;
    uint64_t reveals = reveals_all ? engine->records : invocation->reveals;
    struct txn *txn = invocation->txn;
    if (txn && txn->is_unsynced && txn_is_working(txn) &&
        (invocation->work || command_is_statement(call->command)))
        reveals_add(txn, reveals);
    else if (reveals > call->session->reveals)
        call->session->reveals = reveals;
}

void dispatch_conclude(struct invocation *invocation) {
    struct call *call = &invocation->call;
    if (invocation->after)
        invocation->after(invocation);
    struct bytes error = dispatch_error_at(call->reply, invocation->mark);
    if (error.size > 0)
        dispatch_fail_txns(invocation, error);
    if (reveals_are_possible(call->service->engine))
        hold_reply(invocation, error.size > 0);
    if (invocation->txn)
        txn_release(invocation->txn);
    if (!invocation->is_rejected) {
        dispatch_account(call, invocation->entry, error, invocation->nanoseconds);
    } else if (error.size > 0) {
        service_count_error(call->service, error);
        if (invocation->entry)
            invocation->entry->stats.rejected++;
    }
    if (call->session->tracker)
        tracking_end_request(call);
    if (call->session->is_muted)
        session_end_reply(call->session, invocation->mark);
}

static void run(struct invocation *invocation) {
    struct call *call = &invocation->call;
    uint64_t began = dispatch_clock(call->service);
    if (call->command->flags & COMMAND_RUNS_SCRIPT)
        dispatch_revive(invocation->txn, call);
    if (call->session->conduct)
        manners_address(invocation);
    if (!command_is_statement(call->command))
        call->command->run(call);
    else if (dispatch_check_active(invocation))
        dispatch_statement(invocation, dispatch_data_command, command_run_style(call->command));
    invocation->nanoseconds = dispatch_clock(call->service) - began;
}

void dispatch_request(struct session *session, size_t argc, const struct bytes *argv) {
    struct service *service = session->service;
    struct invocation invocation = {
        .call = {service, session, NULL, argc, argv, &session->reply, .database = session->database,
                 .now = service->engine->now, .random = &service->random},
        .mark = reply_mark(&session->reply),
        .reveals = UINT64_MAX,
    };
    invocation.entry = dispatch_find(&invocation.call);
    session->last_command = invocation.call.command;
    dispatch_address(&invocation);
    invocation.is_rejected = !invocation.entry || !dispatch_allows(&invocation);
    if (session->multi &&
        (invocation.is_rejected || !(invocation.call.command->flags & COMMAND_UNQUEUED)))
        multi_receive(&invocation);
    else if (!invocation.is_rejected)
        run(&invocation);
    if (!session->suspension)
        dispatch_conclude(&invocation);
}
