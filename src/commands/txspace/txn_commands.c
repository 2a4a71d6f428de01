/* Beginning, steering and ending transactions. */
#include "commands/txspace/options.h"
#include "service/acl_user.h"
#include "session/dispatch.h"
#include "txn/completion.h"

#include <inttypes.h>

enum { LONGEST_NAME = 1024 };

static bool check_inherited_only(const struct options *options) {
    return !(options->modifiers & ~MODIFIERS_INHERITED) ||
           call_usage_error(options->call, "only a level and a lock are inherited; name other "
                                           "modifiers on each command");
}

static bool check_started(struct call *call) {
    if (!call->service->engine->is_started)
        reply_error(call->reply, "READONLY this server does not run transactions now");
    return call->service->engine->is_started;
}

static bool parse_begin(const struct options *options, struct txn_options *txn) {
    static const char *const upgrade_rules[] = {"UNCHECKED", "LENIENT", "STRICT", NULL};
    static const char *const reactions[] = {"ABORT", "CONTINUE", NULL};
    const struct call *call = options->call;
    int upgrade = UPGRADE_UNCHECKED;
    int reaction = 0;
    txn->policy = policy_inherit(call->session->defaults, options->policy);
    txn->is_detached = options_have(options, OPTION_DETACHED);
    txn->is_unsynced = options_have(options, OPTION_UNSYNCED);
    txn->lease = txn->is_detached ? call->service->engine->options.txn_lease : 0;
    txn->name = options_have(options, OPTION_NAME) ? options_text(options, OPTION_NAME) : BYTES("");
    txn->client = call->session->id;
    txn->user = call->session->user->viewer.user;
    if (!check_inherited_only(options) ||
        !options_number(options, OPTION_LEASE, 0, LONGEST_DURATION, &txn->lease) ||
        !options_choice(options, OPTION_UPGRADE, upgrade_rules, &upgrade) ||
        !options_choice(options, OPTION_ONERROR, reactions, &reaction))
        return false;
    txn->upgrade = (enum upgrade_rule)upgrade;
    txn->continues_on_error = reaction == 1;
    return txn->name.size <= LONGEST_NAME ||
           call_usage_error(options->call, "NAME may have %d bytes", LONGEST_NAME);
}

static bool may_begin(struct call *call, bool is_detached) {
    const struct engine *engine = call->service->engine;
    if (!is_detached && call->session->attached)
        reply_error(call->reply, "ERR this connection is in a transaction already; roll back "
                                 "first, or begin a DETACHED one");
    else if (is_detached && engine->detached_count >= (uint64_t)engine->options.max_detached_txns)
        reply_error(call->reply,
                    "ERR max-detached-txns (%" PRId64 ") transactions are open; end some of them",
                    engine->options.max_detached_txns);
    else
        return check_started(call);
    return false;
}

static void run_begin(struct call *call) {
    struct options options;
    struct txn_options wishes = {0};
    if (options_parse(&options, call, 1,
                      TAKES(MODIFIERS) | TAKES(DETACHED) | TAKES(LEASE) | TAKES(LOCKWAIT) |
                          TAKES(UPGRADE) | TAKES(ONERROR) | TAKES(NAME) | TAKES(UNSYNCED)) &&
        parse_begin(&options, &wishes) && may_begin(call, wishes.is_detached)) {
        struct txn *txn = txn_begin(call->service->engine, &wishes);
        if (!wishes.is_detached)
            call->session->attached = txn_retain(txn);
        /* Even with UNSYNCED: after a crash the id must not come to name another transaction. */
        invocation_of(call)->reveals = call->service->engine->recent.txn_ids;
        char room[TXN_ID_SIZE];
        reply_bulk(call->reply, txn_format_id(txn->id, room));
    }
    options_free(&options);
}

/* For commands without a template, whose options need no freeing. */
static bool parse(struct options *options, struct call *call, size_t first, option_set taken) {
    return options_parse(options, call, first, taken | TAKES(TXN));
}

static void detach_if_over(struct invocation *invocation) {
    struct session *session = invocation->call.session;
    if (invocation->txn && invocation->txn == session->attached && !txn_is_working(invocation->txn))
        session_detach(session);
}

static bool has_ended_as(const struct invocation *invocation, enum txn_state state) {
    if (invocation->txn)
        return invocation->txn->state == state;
    const struct outcomes *outcomes = &invocation->call.service->engine->outcomes;
    return outcomes_find(outcomes, invocation->named_id) ==
           (state == TXN_COMMITTED ? OUTCOME_COMMITTED : OUTCOME_ABORTED);
}

/* For COMMIT and PREPARE, which roll a failed transaction back. */
static void end_by(struct invocation *invocation, void (*work)(struct call *call)) {
    struct txn *txn = invocation->txn;
    if (dispatch_check_active(invocation))
        dispatch_statement(invocation, work, RUN_SINGLE);
    else if (txn->state == TXN_FAILED)
        commit_abort(txn, ABORT_FAILED_COMMIT);
}

static void commit(struct call *call) {
    if (completion_commit(call->statement))
        reply_ok(call->reply);
}

static void run_commit(struct call *call) {
    struct invocation *invocation = invocation_of(call);
    struct options options;
    if (!parse(&options, call, 1, 0))
        return;
    invocation->after = detach_if_over;
    if (has_ended_as(invocation, TXN_COMMITTED)) {
        reply_ok(call->reply);
    } else if (!dispatch_check_open(invocation) || !check_started(call)) {
        return;
    } else if (invocation->txn->state == TXN_PREPARED) {
        commit_prepared(invocation->txn, call->now);
        reply_ok(call->reply);
    } else {
        end_by(invocation, commit);
    }
}

static void prepare(struct call *call) {
    if (completion_prepare(call->statement))
        reply_ok(call->reply);
}

static void run_prepare(struct call *call) {
    struct invocation *invocation = invocation_of(call);
    const struct txn *txn = invocation->txn;
    struct options options;
    if (!parse(&options, call, 1, 0))
        return;
    invocation->after = detach_if_over;
    if (txn && !txn->is_detached && txn != call->session->attached) {
        reply_error(call->reply, "ERR only its own connection may prepare an attached transaction");
        invocation->spares_txn = true;
    } else if (dispatch_check_open(invocation)) {
        end_by(invocation, prepare);
    }
}

/* As dispatch_check_active, but a failed transaction will do, and none will not. */
static bool check_unprepared(struct invocation *invocation) {
    if (!dispatch_check_open(invocation) ||
        (invocation->txn->state == TXN_PREPARED && !dispatch_check_active(invocation)))
        return false;
    txn_renew(invocation->txn);
    invocation->reveals = 0;
    return true;
}

static void reply_savepoint_found(struct call *call, bool is_found, struct bytes name) {
    if (is_found)
        reply_ok(call->reply);
    else
        reply_error(call->reply, "ERR the transaction has no savepoint '%.*s'", BYTES_SHOWN(name));
}

static void roll_back_whole(struct invocation *invocation, const struct rollback_terms *terms) {
    struct call *call = &invocation->call;
    struct txn *txn = invocation->txn;
    invocation->after = detach_if_over;
    if (has_ended_as(invocation, TXN_ABORTED)) {
        reply_ok(call->reply);
    } else if (!txn || txn->state == TXN_COMMITTED) {
        dispatch_check_open(invocation);
    } else if (check_started(call)) {
        commit_roll_back(txn, terms);
        reply_ok(call->reply);
    }
}

#define TAKES_TERMS (TAKES(DELAY) | TAKES(REASON) | TAKES(NOATTEMPT) | TAKES(DEAD))

static bool parse_terms(const struct options *options, struct rollback_terms *terms) {
    *terms = (struct rollback_terms){COUNT_ATTEMPT, NO_CHOSEN_DELAY,
                                     options_have(options, OPTION_REASON)};
    if (terms->has_reason)
        terms->reason = options_text(options, OPTION_REASON);
    if (options_have(options, OPTION_NOATTEMPT))
        terms->counting = COUNT_NO_ATTEMPT;
    if (options_have(options, OPTION_DEAD))
        terms->counting = COUNT_LAST_ATTEMPT;
    return options_number(options, OPTION_DELAY, 0, LONGEST_DURATION, &terms->delay) &&
           options_exclude(options, OPTION_TO, TAKES_TERMS) &&
           options_exclude(options, OPTION_DEAD, TAKES(DELAY) | TAKES(NOATTEMPT));
}

static void run_rollback(struct call *call) {
    struct invocation *invocation = invocation_of(call);
    struct options options;
    struct rollback_terms terms;
    if (!parse(&options, call, 1, TAKES(TO) | TAKES_TERMS) || !parse_terms(&options, &terms))
        return;
    if (!options_have(&options, OPTION_TO)) {
        roll_back_whole(invocation, &terms);
    } else if (check_unprepared(invocation)) {
        struct bytes name = options_text(&options, OPTION_TO);
        reply_savepoint_found(call, txn_roll_back_to(invocation->txn, name), name);
    }
}

static bool parse_savepoint(struct call *call) {
    struct options options;
    return parse(&options, call, 2, 0) && check_unprepared(invocation_of(call)) &&
           dispatch_check_active(invocation_of(call));
}

static void run_savepoint(struct call *call) {
    if (!parse_savepoint(call))
        return;
    if (txn_add_savepoint(invocation_of(call)->txn, call->argv[1]))
        reply_ok(call->reply);
    else
        reply_error(call->reply,
                    "ERR the transaction would pass max-txn-savepoints (%" PRId64
                    ") or max-txn-bytes; RELEASE some savepoints",
                    call->service->engine->options.max_txn_savepoints);
}

static void run_release(struct call *call) {
    if (parse_savepoint(call))
        reply_savepoint_found(call, txn_release_savepoint(invocation_of(call)->txn, call->argv[1]),
                              call->argv[1]);
}

static void run_renew(struct call *call) {
    struct invocation *invocation = invocation_of(call);
    struct options options;
    int64_t lease = -1;
    if (!parse(&options, call, 1, TAKES(LEASE)) ||
        !options_number(&options, OPTION_LEASE, 0, LONGEST_DURATION, &lease) ||
        !check_unprepared(invocation))
        return;
    if (lease >= 0)
        invocation->txn->lease = lease;
    txn_renew(invocation->txn);
    reply_ok(call->reply);
}

static size_t find_txn_of_with(size_t argc, const struct bytes *argv) {
    (void)argv;
    return argc > 1 ? 1 : 0;
}

static struct call unwrap(const struct call *call) {
    return dispatch_inner_call(call, NULL, call->argc - 2, call->argv + 2);
}

static void run_wrapped(struct call *call) {
    struct call inner = unwrap(call);
    dispatch_find(&inner);
    if (dispatch_admit(&inner))
        dispatch_data_command(&inner);
    call->times_out_empty = inner.times_out_empty;
}

static bool may_be_wrapped(struct call *inner, const struct txn *txn, struct bytes id) {
    const struct command *command = inner->command;
    size_t own_id = command->find_txn ? command->find_txn(inner->argc, inner->argv) : 0;
    if (!command_takes(command, inner->argc) || !command->run)
        call_arity_error(inner);
    else if (!command_is_statement(command))
        reply_error(inner->reply, "ERR TXSPACE.WITH runs data commands and PUBLISH, not '%s'",
                    command->name);
    else if (own_id != 0 && !bytes_equal(inner->argv[own_id], id))
        reply_error(inner->reply, "ERR the command names another transaction than TXSPACE.WITH");
    else
        return dispatch_check_memory(inner, txn, command->flags);
    return false;
}

static void run_with(struct call *call) {
    struct call inner = unwrap(call);
    dispatch_revive(invocation_of(call)->txn, &inner);
    if (dispatch_check_active(invocation_of(call)) && dispatch_find(&inner) &&
        may_be_wrapped(&inner, invocation_of(call)->txn, call->argv[1]))
        dispatch_statement(invocation_of(call), run_wrapped, command_run_style(inner.command));
}

static void run_status(struct call *call) {
    static const char *const outcomes[] = {"unknown", "committed", "aborted"};
    const struct engine *engine = call->service->engine;
    uint64_t id = dispatch_txn_id(call, call->argv[1]);
    const struct txn *txn = txn_find(engine, id);
    reply_status(call->reply,
                 txn ? txn_state_name(txn->state) : outcomes[outcomes_find(&engine->outcomes, id)]);
}

static void reply_defaults(struct call *call) {
    struct read_policy policy = call->session->defaults;
    reply_map(call->reply, 3);
    reply_text(call->reply, "level");
    reply_status(call->reply, modifiers_level_name(policy.level));
    reply_text(call->reply, "lock");
    reply_status(call->reply, modifiers_lock_name(policy.lock));
    reply_text(call->reply, "lock-timeout");
    reply_integer(call->reply, policy.has_lock_timeout
                                   ? policy.lock_timeout
                                   : call->service->engine->options.lock_timeout);
}

static void run_session(struct call *call) {
    struct options options;
    if (call->argc == 1) {
        reply_defaults(call);
    } else if (!options_parse(&options, call, 1, TAKES(MODIFIERS) | TAKES(LOCKWAIT)) ||
               !check_inherited_only(&options)) {
        return;
    } else if (call->session->attached || call->session->has_distant_txn) {
        reply_error(call->reply,
                    "ERR the session's defaults cannot change in a transaction; commit "
                    "or roll back first");
    } else {
        call->session->defaults = policy_inherit(call->session->defaults, options.policy);
        reply_ok(call->reply);
    }
}

enum { CONTROLS = COMMAND_CONTROL | COMMAND_FAST };

const struct command txn_commands[] = {
    {"txspace.begin", run_begin, -1, CONTROLS,
     .syntax =
         "[level] [lock] [DETACHED] [LEASE ms] " SYNTAX_LOCKWAIT
         " [UPGRADE STRICT|LENIENT|UNCHECKED] [ONERROR ABORT|CONTINUE] [NAME text] [UNSYNCED]",
     .summary = "Begins a transaction, and replies its id."},
    {"txspace.commit", run_commit, -1, COMMAND_CONTROL | COMMAND_KEYED, .syntax = SYNTAX_TXN,
     .summary = "Makes all of a transaction's changes last.", .find_txn = options_find_txn_after_1},
    {"txspace.rollback", run_rollback, -1, COMMAND_CONTROL,
     .syntax = "[TO savepoint] [DELAY ms] [REASON text] [NOATTEMPT|DEAD] " SYNTAX_TXN,
     .summary = "Undoes a transaction, or what came after a savepoint.",
     .find_txn = options_find_txn_after_1},
    {"txspace.savepoint", run_savepoint, -2, CONTROLS, .syntax = "name " SYNTAX_TXN,
     .summary = "Opens a scope that can be rolled back by itself.",
     .find_txn = options_find_txn_after_2},
    {"txspace.release", run_release, -2, CONTROLS, .syntax = "name " SYNTAX_TXN,
     .summary = "Hands a savepoint's work and locks to the scope around it.",
     .find_txn = options_find_txn_after_2},
    {"txspace.renew", run_renew, -1, CONTROLS, .syntax = "[LEASE ms] " SYNTAX_TXN,
     .summary = "Restarts a transaction's lease.", .find_txn = options_find_txn_after_1},
    {"txspace.prepare", run_prepare, -1, COMMAND_CONTROL, .syntax = SYNTAX_TXN,
     .summary = "Makes a transaction durable without committing it: the first of two phases.",
     .find_txn = options_find_txn_after_1},
    {"txspace.with", run_with, -3, COMMAND_CONTROL | COMMAND_BLOCKS | COMMAND_KEYED,
     .syntax = "id command [arg [arg ...]]",
     .summary = "Runs a data command in the transaction with that id.",
     .find_txn = find_txn_of_with},
    {"txspace.status", run_status, 2, CONTROLS, .syntax = "id",
     .summary = "Says whether a transaction is open, or how it ended."},
    {"txspace.session", run_session, -1, CONTROLS, .syntax = "[level] [lock] " SYNTAX_LOCKWAIT,
     .summary = "Sets or shows the connection's default level, lock and lock timeout."},
    {0},
};
