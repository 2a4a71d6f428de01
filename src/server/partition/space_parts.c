/* What a router needs for PARTITIONED spaces, besides manners. */
#include "server/partition/part_commands.h"
#include "txn/entries/part_seals.h"
#include "txn/entries/parts.h"
#include "txn/isolation/seals.h"
#include "txn/state/committed.h"

/* A seal that lasts longer has lost its router, and may be of no concern to the read. */
enum { PATIENCE_MILLISECONDS = 500 };

static const struct space_settings *settings_of(const struct call *call, struct bytes key) {
    return space_settings(committed_space(call->service->engine, 0, key), NULL);
}

void part_parted(struct call *call) {
    reply_array(call->reply, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++)
        reply_integer(call->reply, settings_of(call, call->argv[i])->is_partitioned);
}

static void idle(struct call *call) {
    statement_allow_blocking(call->statement, 0, BLOCKING_OR_NIL);
    statement_wait_for_match(call->statement);
}

void part_idle(struct call *call) {
    if (dispatch_check_active(invocation_of(call)))
        dispatch_statement(invocation_of(call), idle, RUN_SINGLE);
}

static void calm(struct call *call) {
    struct statement *statement = call->statement;
    struct bytes key = call->argv[2];
    const struct space_settings *settings = settings_of(call, key);
    statement->policy.lock_timeout = PATIENCE_MILLISECONDS;
    if (!seals_await_key(statement, locking_key(statement, 0, key), NULL, NULL))
        return;
    reply_array(call->reply, 2);
    reply_integer(call->reply, part_seals_count(statement->engine, key));
    reply_integer(call->reply,
                  settings->locking == LOCKING_PESSIMISTIC && !settings->locks_whole_space);
}

void part_calm(struct call *call) {
    if (part_number(call, 3))
        part_seals_hold_back(call->service->engine, call->argv[2]);
    dispatch_statement(invocation_of(call), calm, RUN_SINGLE);
}

void part_stirred(struct call *call) {
    if (part_number(call, 3))
        part_seals_let_go(call->service->engine, call->argv[2]);
    reply_integer(call->reply, part_seals_count(call->service->engine, call->argv[2]));
}
