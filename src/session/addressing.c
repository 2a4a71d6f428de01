/* The transaction that a request is addressed to: finding it, checking it, and failing it. */
#include "service/acl_user.h"
#include "session/dispatch.h"
#include "session/manners.h"

uint64_t dispatch_txn_id(const struct call *call, struct bytes text) {
    uint64_t id = txn_parse_id(text);
    return txn_is_visible(call->service->engine, &call->session->user->viewer, id) ? id : 0;
}

void dispatch_address(struct invocation *invocation) {
    const struct call *call = &invocation->call;
    struct txn *txn = call->session->attached;
    size_t position = call->command && call->command->find_txn
                          ? call->command->find_txn(call->argc, call->argv)
                          : 0;
    /* A reservation is a transaction of its own, whichever its command names. */
    if (position != 0 && !manner_has(call, MANNER_RESERVES)) {
        invocation->names_txn = true;
        invocation->named_id = dispatch_txn_id(call, call->argv[position]);
        if (!txn || txn->id != invocation->named_id || txn->id == 0)
            txn = txn_find(call->service->engine, invocation->named_id);
    }
    invocation->txn = txn ? txn_retain(txn) : NULL;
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
    reply_error(invocation->call.reply, BUSY_TXN_ERROR);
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

void dispatch_fail_txns(struct invocation *invocation, struct bytes error) {
    const struct call *call = &invocation->call;
    if (invocation->spares_txn || dispatch_lacks_password(call))
        return;
    fail_txn(invocation->txn, error);
    if (call->is_malformed && !invocation->names_txn)
        fail_mentioned_txns(call, error);
    if (call->command && !call->session->multi && strcmp(call->command->name, "txspace.begin") == 0)
        fail_refused_begin(call, error);
}
