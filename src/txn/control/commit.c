#include "txn/control/commit.h"

#include "lock/hold.h"
#include "txn/control/attempts.h"
#include "txn/state/committed.h"
#include "txn/state/partition.h"

#include <assert.h>

bool commit_is_possible(struct statement *statement, size_t size) {
    struct engine *engine = statement->engine;
    if (!engine->is_started)
        return statement_fail(statement, "READONLY this server does not take writes now");
    const char *refusal = engine->journal ? engine->journal->refusal(engine->journal, size) : NULL;
    if (!refusal)
        return true;
    statement->txn->is_excused = true;
    return statement_fail(statement, "%s", refusal);
}

static void apply(struct txn *txn, int64_t now) {
    const struct observer *observer = &txn->engine->observer;
    if (txn->undo_count > 0) {
        undo_commit(txn, now);
        if (txn_is_explicit(txn))
            committed_announce_drafts_end(txn->engine, txn->id, true);
    }
    committed_settle_spaces(txn->engine);
    if (txn->effects.size == 0)
        return;
    if (observer->on_effects)
        observer->on_effects(observer->context, buffer_bytes(&txn->effects));
    buffer_reset(&txn->effects);
}

void commit_work(struct txn *txn) {
    struct engine *engine = txn->engine;
    if (txn->redo.bytes.size > 0) {
        record_set_clock(&txn->redo, engine->now);
        engine_append(engine, &txn->redo);
    }
    apply(txn, engine->now);
}

void commit_so_far(struct statement *statement) {
    if (statement->is_direct)
        commit_work(statement->txn);
}

void commit_close(struct txn *txn) {
    outcomes_note_commit(&txn->engine->outcomes, txn->id);
    txn->engine->stats.commits++;
    lock_release_all(&txn->owner);
    txn_close(txn, TXN_COMMITTED);
}

static bool is_exclusive(const struct hold *hold) {
    return hold->modes & MODE_BIT(MODE_EXCLUSIVE);
}

void commit_describe_prepared(const struct txn *txn, struct record *record) {
    struct buffer *operands = record_add(record, RECORD_PREPARED);
    encode_varint(operands, txn->id);
    encode_string(operands, txn->name);
    encode_string(operands, buffer_bytes(&txn->effects));
    encode_string(operands, buffer_bytes(&txn->redo.bytes));
    size_t count = 0;
    CHAIN_EACH (hold, &txn->owner.holds, struct hold, in_owner)
        count += is_exclusive(hold);
    encode_varint(operands, count);
    CHAIN_EACH (hold, &txn->owner.holds, struct hold, in_owner) {
        if (!is_exclusive(hold))
            continue;
        encode_varint(operands, (uint64_t)hold->lock->database);
        encode_string(operands, lock_name(hold->lock->key));
        encode_varint(operands, hold->lock->kind == LOCK_ON_ENTRY);
        if (hold->lock->kind == LOCK_ON_ENTRY)
            encode_string(operands, lock_name(hold->lock));
    }
    outcomes_describe_user(txn->id, txn->user, record);
    partition_describe_prepared(txn, record);
}

void commit_mark_prepared(struct txn *txn) {
    assert(txn->state == TXN_ACTIVE);
    txn->engine->detached_count += !txn->is_detached;
    txn->engine->prepared_count++;
    txn->is_detached = true;
    txn->state = TXN_PREPARED;
    txn_release_savepoints(txn, 0);
    txn_renew(txn);
}

static void describe_end(struct txn *txn, bool commits, int64_t now) {
    struct buffer *operands = record_add(&txn->engine->own_record, RECORD_END_PREPARED);
    encode_varint(operands, txn->id);
    encode_varint(operands, commits);
    encode_varint(operands, (uint64_t)now);
}

void commit_prepared(struct txn *txn, int64_t now) {
    assert(txn->state == TXN_PREPARED);
    describe_end(txn, true, now);
    engine_append(txn->engine, &txn->engine->own_record);
    if (txn->engine->departure)
        departure_follow(txn->engine->departure, buffer_bytes(&txn->redo.bytes), now);
    apply(txn, now);
    commit_close(txn);
}

static void fail_suspended_command(struct txn *txn, enum abort_cause cause) {
    struct buffer error = {0};
    txn_describe_abort(cause, &error);
    statement_fail(&txn->statement, "%s", error.data);
    buffer_free(&error);
}

/* The other causes are the server's doing, and no sign that the job is bad. */
static bool is_an_attempt(enum abort_cause cause) {
    return cause == ABORT_ROLLBACK || cause == ABORT_FAILED_COMMIT || cause == ABORT_DISCONNECT ||
           cause == ABORT_LEASE;
}

static struct bytes reason_for(const struct txn *txn, enum abort_cause cause) {
    if (txn->state == TXN_FAILED)
        return txn->failure;
    if (cause == ABORT_FAILED_COMMIT && txn->statement.state == STATEMENT_FAILED)
        return buffer_bytes(&txn->statement.error);
    if (cause == ABORT_DISCONNECT)
        return BYTES("disconnect");
    return cause == ABORT_LEASE ? BYTES("lease") : BYTES("rollback");
}

static void leave_terms_for_branches(struct txn *txn, enum abort_cause cause,
                                     const struct rollback_terms *terms) {
    struct buffer *text = &txn->span->terms;
    encode_varint(text, cause);
    encode_varint(text, terms->counting);
    encode_varint(text, (uint64_t)(terms->delay + 1));
    encode_string(text, terms->reason);
}

void commit_abort_on(struct txn *txn, enum abort_cause cause, struct rollback_terms terms) {
    assert(txn_is_explicit(txn) && !txn_has_ended(txn));
    struct engine *engine = txn->engine;
    if (txn->statement.is_suspended)
        fail_suspended_command(txn, cause);
    if (txn->state == TXN_PREPARED)
        describe_end(txn, false, engine->now);
    if (txn->is_excused)
        terms.counting = COUNT_NO_ATTEMPT;
    if (!terms.has_reason)
        terms.reason = reason_for(txn, cause);
    if (txn_has_participants(txn))
        leave_terms_for_branches(txn, cause, &terms);
    struct takings takings = {0};
    if (is_an_attempt(cause) && engine->is_started)
        attempts_gather(txn, &takings);
    if (txn->undo_count > 0)
        committed_announce_drafts_end(engine, txn->id, false);
    undo_revert(txn, (struct undo_mark){0});
    attempts_count(engine, &takings, &terms);
    engine_append(engine, &engine->own_record);
    lock_release_all(&txn->owner);
    outcomes_note_abort(&engine->outcomes, txn->id, cause);
    engine->stats.aborts[cause] += !txn->is_reservation;
    txn->cause = cause;
    txn_close(txn, TXN_ABORTED);
}

void commit_abort(struct txn *txn, enum abort_cause cause) {
    commit_abort_on(txn, cause, (struct rollback_terms){.delay = NO_CHOSEN_DELAY});
}

void commit_roll_back(struct txn *txn, const struct rollback_terms *terms) {
    commit_abort_on(txn, ABORT_ROLLBACK, *terms);
}
