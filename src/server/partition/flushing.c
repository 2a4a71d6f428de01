#include "server/partition/flushing.h"

#include "txn/completion.h"
#include "txn/keys/flush.h"

/* Stored data: the user of such a transaction. No real one has a space in its name. */
#define FLUSHING_USER BYTES("a flush")

bool flushing_is_by(const struct txn *txn) {
    return bytes_equal(txn->user, FLUSHING_USER);
}

const struct txn *flushing_find(const struct engine *engine) {
    struct partition *partition = engine->partition;
    const struct txn *open = partition->freezer ? txn_find(engine, partition->freezer) : NULL;
    if (open)
        return open;
    partition->freezer = 0;
    CHAIN_EACH (txn, &partition->sealed, struct txn, in_sealed) {
        if (flushing_is_by(txn))
            return txn;
    }
    return NULL;
}

static void freeze(struct call *call) {
    struct txn *txn = call->statement->txn;
    struct partition *partition = txn->engine->partition;
    if (!flush_check_prepared(call->statement))
        return;
    partition->freezer = txn->id;
    if (part_number(call, 2)) {
        bytes_free(txn->user);
        txn->user = bytes_clone(FLUSHING_USER);
    }
    reply_integer(call->reply, !partition->sealed.first && !partition->tidying);
}

void part_freeze(struct call *call) {
    const struct txn *txn = invocation_of(call)->txn;
    if (!dispatch_check_active(invocation_of(call)))
        return;
    if (txn && txn->is_implicit)
        dispatch_statement(invocation_of(call), freeze, RUN_SINGLE);
    else
        call_refuse(call, "only an implicit transaction can freeze a partition");
}

static bool is(const struct call *call, const char *name) {
    return strcmp(call->command->name, name) == 0;
}

bool flushing_holds_back(struct call *call) {
    const struct txn *freezer = flushing_find(call->service->engine);
    if (!freezer)
        return false;
    struct txn *txn = is(call, "txspace.part|prepare") ? part_txn(call) : invocation_of(call)->txn;
    if (txn == freezer || call->session->multi)
        return txn != freezer && is(call, "exec");
    bool is_visiting = channel_of(call)->visited != NULL;
    if (is(call, "txspace.part|prepare") || (is(call, "txspace.prepare") && is_visiting)) {
        if (txn && txn_is_working(txn))
            commit_abort(txn, ABORT_FLUSH);
        return false;
    }
    if (is(call, "txspace.commit") || is(call, "txspace.prepare"))
        return !is_visiting;
    return command_is_statement(call->command) || is(call, "txspace.with") ||
           is(call, "txspace.part|step") || is(call, "txspace.part|hold") ||
           is(call, "txspace.part|do") || is(call, "txspace.part|freeze");
}

bool flushing_decide(struct statement *statement) {
    encode_varint(record_add(statement_record(statement), RECORD_FLUSH), 0);
    if (!completion_commit(statement))
        return false;
    flush_partition(statement->engine);
    return true;
}

void flushing_follow(struct engine *engine) {
    flush_partition(engine);
    encode_varint(record_add(&engine->own_record, RECORD_FLUSH), 0);
    engine_append(engine, &engine->own_record);
}
