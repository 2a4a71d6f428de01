#include "txn/completion.h"

#include "lock/hold.h"
#include "txn/entries/overlay.h"
#include "txn/state/partition.h"

/* Commits that changed nothing wait for a record to ride along with, up to this size. */
enum { MOST_UNLOGGED_BYTES = 16 * 1024 };

bool completion_commit(struct statement *statement) {
    struct txn *txn = statement->txn;
    struct engine *engine = txn->engine;
    statement->ends_txn = true;
    if (!overlay_apply_all(statement))
        return false;
    partition_describe_commit(txn);
    bool has_changes = txn->redo.bytes.size > 0;
    if (has_changes && !commit_is_possible(statement, txn->redo.bytes.size))
        return false;
    struct record *unlogged = &engine->outcomes.unlogged;
    if (engine->journal && (has_changes || engine_can_log(engine, unlogged->bytes.size))) {
        struct record *record = has_changes ? &txn->redo : unlogged;
        encode_varint(record_add(record, RECORD_COMMITTED), txn->id);
        outcomes_describe_user(txn->id, txn->user, record);
    }
    if (unlogged->bytes.size > MOST_UNLOGGED_BYTES)
        engine_append(engine, unlogged);
    commit_work(txn);
    commit_close(txn);
    return true;
}

bool completion_prepare(struct statement *statement) {
    struct txn *txn = statement->txn;
    struct engine *engine = txn->engine;
    statement->ends_txn = true;
    if (!txn->is_detached && engine->detached_count >= (uint64_t)engine->options.max_detached_txns)
        return statement_fail(statement, "ERR there are max-detached-txns transactions already, so "
                                         "this one was rolled back; end some of them");
    if (!overlay_apply_all(statement))
        return false;
    lock_trim(&txn->owner);
    struct record record = {0};
    commit_describe_prepared(txn, &record);
    bool is_possible = commit_is_possible(statement, record.bytes.size);
    if (is_possible) {
        engine_append(engine, &record);
        commit_mark_prepared(txn);
    }
    buffer_free(&record.bytes);
    return is_possible;
}
