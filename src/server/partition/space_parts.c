/* What a router needs for PARTITIONED spaces besides manners, and for reads without locks. */
#include "server/partition/part_commands.h"
#include "txn/entries/part_seals.h"
#include "txn/entries/parts.h"
#include "txn/isolation/barriers.h"
#include "txn/isolation/seals.h"
#include "txn/state/committed.h"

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

/* A seal that stays may have lost its router, and be of no concern to the read. */
static void calm(struct call *call) {
    struct statement *statement = call->statement;
    statement->policy.lock_timeout = (int64_t)(part_number(call, 3) / 2);
    if (seals_await_key(statement, locking_key(statement, 0, call->argv[2]), NULL, NULL))
        reply_ok(call->reply);
}

void part_calm(struct call *call) {
    struct engine *engine = call->service->engine;
    barrier_shut(engine, part_seals_barrier(engine, call->argv[2]), part_number(call, 3));
    dispatch_statement(invocation_of(call), calm, RUN_SINGLE);
}

void part_stirred(struct call *call) {
    struct bytes key = call->argv[2];
    const struct space_settings *settings = settings_of(call, key);
    if (part_number(call, 3))
        barrier_let_go(part_seals_barrier(call->service->engine, key));
    reply_array(call->reply, 3);
    reply_integer(call->reply,
                  settings->locking == LOCKING_PESSIMISTIC && !settings->locks_whole_space);
    reply_integer(call->reply, part_seals_count(call->service->engine, key));
    reply_text(call->reply, server_of(call)->run_id);
}

void part_bar(struct call *call) {
    struct engine *engine = call->service->engine;
    uint64_t milliseconds = part_number(call, call->argc - 1);
    for (size_t i = 2; i + 1 < call->argc; i++) {
        struct barrier *barrier = barrier_of_slot(engine->partition, slot_of(call->argv[i]));
        if (milliseconds > 0)
            barrier_shut(engine, barrier, milliseconds);
        else
            barrier_let_go(barrier);
    }
    reply_ok(call->reply);
}
