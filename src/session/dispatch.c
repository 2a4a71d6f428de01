#include "session/dispatch.h"

#include "service/acl_check.h"
#include "service/pubsub.h"
#include "service/tracking.h"
#include "session/multi.h"
#include "txn/background/eviction.h"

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

uint64_t dispatch_txn_id(const struct call *call, struct bytes text) {
    uint64_t id = txn_parse_id(text);
    return txn_is_visible(call->service->engine, &call->session->user->viewer, id) ? id : 0;
}

/* Else a user who was denied BEGIN would be stuck in the failed transaction that this leaves. */
static bool ends_refused_begin(const struct call *call) {
    const struct txn *txn = call->session->attached;
    return txn && !txn_is_explicit(txn) && call->argc == 1 &&
           (bytes_is(call->argv[0], "txspace.rollback") ||
            bytes_is(call->argv[0], "txspace.commit"));
}

static bool has_rights(struct call *call) {
    /* A command that waits in another user's transaction may outlast its user's @admin. */
    const struct txn *txn = call->statement ? call->statement->txn : NULL;
    if (txn && txn_is_explicit(txn) && !viewer_sees(&call->session->user->viewer, txn->user)) {
        reply_error(call->reply, "NOPERM the transaction is another user's");
        return false;
    }
    return ends_refused_begin(call) || acl_admit(call);
}

bool dispatch_admit(struct call *call) {
    if (!call->session->user->is_unrestricted && !has_rights(call))
        return false;
    const struct host *host = &call->service->host;
    return !host->admit || host->admit(host->context, call);
}

static bool make_room(struct service *service, const struct txn *txn) {
    struct engine *engine = service->engine;
    if (memory_used() <= (uint64_t)engine->options.maxmemory || !service->host.on_eviction)
        return eviction_admits(engine, txn);
    uint64_t evicted = engine->stats.evicted_keys;
    uint64_t began = dispatch_clock(service);
    bool has_room = eviction_admits(engine, txn);
    if (engine->stats.evicted_keys != evicted)
        service->host.on_eviction(service->host.context, dispatch_clock(service) - began);
    return has_room;
}

bool dispatch_check_memory(struct call *call, const struct txn *txn, unsigned flags) {
    struct engine *engine = call->service->engine;
    if (!(flags & (COMMAND_GROWS | COMMAND_RUNS_SCRIPT)))
        return true;
    call->session->lacks_memory = engine->options.maxmemory > 0 && !make_room(call->service, txn);
    if (!call->session->lacks_memory || !(flags & COMMAND_GROWS))
        return true;
    reply_error(call->reply, OUT_OF_MEMORY_ERROR);
    return false;
}

static void reply_aborted(struct reply *reply, enum abort_cause cause) {
    struct buffer error = {0};
    txn_describe_abort(cause, &error);
    reply_error(reply, "%s", error.data);
    buffer_free(&error);
}

static void reply_not_open(const struct invocation *invocation) {
    const struct outcomes *outcomes = &invocation->call.service->engine->outcomes;
    const struct txn *txn = invocation->txn;
    struct reply *reply = invocation->call.reply;
    enum outcome outcome = outcomes_find(outcomes, invocation->named_id);
    if (txn && !txn_is_explicit(txn))
        reply_error(reply, "TXABORTED the transaction's BEGIN was refused; roll back");
    else if (txn ? txn->state == TXN_ABORTED : outcome == OUTCOME_ABORTED)
        reply_aborted(reply,
                      txn ? txn->cause : outcomes_abort_cause(outcomes, invocation->named_id));
    else if (txn || outcome == OUTCOME_COMMITTED)
        reply_error(reply, "NOTXN the transaction has been committed; begin another");
    else if (invocation->names_txn)
        reply_error(reply, "NOTXN no open transaction has that id; begin one");
    else
        reply_error(reply, "NOTXN this connection is in no transaction; send TXSPACE.BEGIN first");
}

bool dispatch_check_open(struct invocation *invocation) {
    struct txn *txn = invocation->txn;
    if (!txn || txn_has_ended(txn)) {
        reply_not_open(invocation);
        return false;
    }
    if (!txn->statement.is_suspended)
        return true;
    reply_error(invocation->call.reply,
                "TXBUSY another command of the transaction is suspended; wait for its reply");
    invocation->spares_txn = true;
    return false;
}

bool dispatch_check_active(struct invocation *invocation) {
    struct txn *txn = invocation->txn;
    if (!txn && !invocation->names_txn)
        return true;
    if (!dispatch_check_open(invocation))
        return false;
    if (txn->state == TXN_PREPARED)
        reply_error(invocation->call.reply,
                    "ERR the transaction is prepared; only commit it or roll it back");
    else if (txn->state == TXN_FAILED)
        reply_error(invocation->call.reply,
                    "TXABORTED the transaction has failed (%.*s); roll back",
                    BYTES_SHOWN(txn->failure));
    return txn->state == TXN_ACTIVE;
}

void dispatch_revive(struct txn *txn, const struct call *call) {
    if (!txn || txn->state != TXN_FAILED || !*txn->missing_script)
        return;
    const struct registered_command *entry = registry_find(call->service->registry, call->argv[0]);
    if (entry && entry->command->runs_script && command_takes(entry->command, call->argc) &&
        entry->command->runs_script(call, txn->missing_script))
        txn_revive(txn);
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

static void fail_txn(struct txn *txn, struct bytes error) {
    if (txn && !txn->continues_on_error)
        txn_fail(txn, error);
}

/* Which of its words are options cannot be told, so every one that may name a transaction does. */
static void fail_mentioned_txns(const struct call *call, struct bytes error) {
    for (size_t i = 1; i + 1 < call->argc; i++) {
        if (bytes_is(call->argv[i], "txn"))
            fail_txn(txn_find(call->service->engine, dispatch_txn_id(call, call->argv[i + 1])),
                     error);
    }
}

/* What is pipelined behind a BEGIN must not run on its own. */
static void fail_refused_begin(const struct call *call, struct bytes error) {
    for (size_t i = 1; i < call->argc; i++) {
        if (bytes_is(call->argv[i], "detached"))
            return;
        i += bytes_is(call->argv[i], "name");
    }
    if (call->session->attached)
        txn_fail(call->session->attached, error);
    else
        call->session->attached = txn_stillborn(call->service->engine);
}

static bool lacks_password(const struct call *call) {
    return !call->session->is_authenticated && !acl_is_open(&call->service->acl);
}

static void fail_txns(struct invocation *invocation, struct bytes error) {
    const struct call *call = &invocation->call;
    if (invocation->spares_txn || lacks_password(call))
        return;
    fail_txn(invocation->txn, error);
    if (call->is_malformed && !invocation->names_txn)
        fail_mentioned_txns(call, error);
    if (call->command && !call->session->multi && strcmp(call->command->name, "txspace.begin") == 0)
        fail_refused_begin(call, error);
}

static bool may_reveal(const struct command *command) {
    return !(command->flags & COMMAND_FAST) || command_is_statement(command) ||
           (command->flags & COMMAND_CONTROL);
}

void dispatch_conclude(struct invocation *invocation) {
    struct call *call = &invocation->call;
    if (invocation->after)
        invocation->after(invocation);
    struct bytes error = dispatch_error_at(call->reply, invocation->mark);
    if (error.size > 0)
        fail_txns(invocation, error);
    if (invocation->txn)
        txn_release(invocation->txn);
    if (call->command && may_reveal(call->command) && !call->service->busy_error)
        call->session->reveals = call->service->engine->records;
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

static void address(struct invocation *invocation) {
    const struct call *call = &invocation->call;
    struct txn *txn = call->session->attached;
    size_t position = call->command && call->command->find_txn
                          ? call->command->find_txn(call->argc, call->argv)
                          : 0;
    if (position != 0) {
        invocation->names_txn = true;
        invocation->named_id = dispatch_txn_id(call, call->argv[position]);
        if (!txn || txn->id != invocation->named_id || txn->id == 0)
            txn = txn_find(call->service->engine, invocation->named_id);
    }
    invocation->txn = txn ? txn_retain(txn) : NULL;
}

/* No lease is running meanwhile, so nothing is lost with a RENEW. */
static void reply_busy(struct invocation *invocation) {
    const struct call *call = &invocation->call;
    invocation->spares_txn = strcmp(call->command->name, "txspace.renew") == 0;
    reply_error(call->reply, "%s", call->service->busy_error);
}

static bool is_allowed(struct invocation *invocation) {
    struct call *call = &invocation->call;
    const struct command *command = call->command;
    const struct session *session = call->session;
    if (call->argc > 1 && (command->flags & COMMAND_UNQUEUED) && bytes_is(call->argv[0], "exec"))
        reply_error(call->reply, "EXECABORT Transaction discarded because of: wrong number of "
                                 "arguments for 'exec' command");
    else if (!command_takes(command, call->argc) || !command->run)
        call_arity_error(call);
    else if (lacks_password(call) && !(command->flags & COMMAND_NO_AUTH))
        reply_error(call->reply, "NOAUTH Authentication required.");
    else if (session->subscriber && session->reply.protocol == 2 &&
             !(command->flags & COMMAND_SUBSCRIBED))
        reply_error(call->reply,
                    "ERR Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT "
                    "/ RESET are allowed in this context",
                    command->name);
    else if (call->service->busy_error && !(command->flags & COMMAND_ALLOW_BUSY))
        reply_busy(invocation);
    else
        return dispatch_admit(call) && dispatch_check_memory(call, invocation->txn, command->flags);
    return false;
}

static void run(struct invocation *invocation) {
    struct call *call = &invocation->call;
    uint64_t began = dispatch_clock(call->service);
    if (call->command->flags & COMMAND_RUNS_SCRIPT)
        dispatch_revive(invocation->txn, call);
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
    };
    invocation.entry = dispatch_find(&invocation.call);
    session->last_command = invocation.call.command;
    address(&invocation);
    invocation.is_rejected = !invocation.entry || !is_allowed(&invocation);
    if (session->multi &&
        (invocation.is_rejected || !(invocation.call.command->flags & COMMAND_UNQUEUED)))
        multi_receive(&invocation);
    else if (!invocation.is_rejected)
        run(&invocation);
    if (!session->suspension)
        dispatch_conclude(&invocation);
}
