/* What lets any router finish transactions, and find deadlocks that no one partition sees. */
#include "lock/hold.h"
#include "lock/queue.h"
#include "server/partition/part_commands.h"
#include "service/watches.h"
#include "txn/control/commit.h"
#include "txn/control/contention.h"

enum {
    STRAY_MILLISECONDS = 500, /* until a chore that was handed out, or a seal, is looked at again */
    LONG_WAIT_MILLISECONDS = 50,
    SILENT_SECONDS = 2,
    MOST_CHORES = 4096,
    MOST_BLOCKERS = 256,
};

void part_abort(struct call *call) {
    struct txn *txn = part_txn(call);
    uint64_t cause = part_number(call, 3);
    struct bytes reason = call->argv[4];
    if (txn && txn_is_working(txn) && cause < ABORT_CAUSES)
        commit_abort_on(
            txn, (enum abort_cause)cause,
            (struct rollback_terms){COUNT_ATTEMPT, NO_CHOSEN_DELAY, reason.size > 0, reason});
    reply_ok(call->reply);
}

void part_lose(struct call *call) {
    struct txn *txn = part_txn(call);
    struct viewer viewer = {call->argv[4], part_number(call, 3)};
    const char *busy_error = call->service->busy_error;
    bool is_lost = txn && txn_is_working(txn) && viewer_sees(&viewer, txn->user);
    /* Nothing can be undone under a running script, but failing it keeps it from committing. */
    if (is_lost && busy_error) {
        txn->is_excused = true;
        txn_fail(txn, bytes_of(busy_error));
    } else if (is_lost) {
        commit_abort(txn, ABORT_PARTITION);
    }
    reply_ok(call->reply);
}

static bool has_silent_visitor(const struct txn *txn) {
    const struct channel *visitor = txn->span ? txn->span->visitor : NULL;
    return visitor && (!visitor->tunnel || visitor->tunnel->silent_seconds >= SILENT_SECONDS);
}

/* An open transaction whose branch is sealed is being committed. If a router presses for a verdict,
 * it is aborted unless the one that commits it is still to be heard. */
void part_verdict(struct call *call) {
    struct txn *txn = part_txn(call);
    if (txn && part_number(call, 3) && txn_is_working(txn) && has_silent_visitor(txn)) {
        commit_abort(txn, ABORT_PARTITION);
        txn = NULL;
    }
    const struct span *span = span_find(call->service->engine, part_number(call, 2));
    enum verdict verdict = span && span->has_committed ? VERDICT_COMMITTED : VERDICT_ABORTED;
    if (txn)
        verdict = txn->state == TXN_PREPARED ? VERDICT_PREPARED : VERDICT_OPEN;
    reply_array(call->reply, 5);
    reply_integer(call->reply, verdict);
    reply_bulk(call->reply, span ? buffer_bytes(&span->participants) : BYTES(""));
    reply_bulk(call->reply, span ? buffer_bytes(&span->terms) : BYTES(""));
    reply_integer(call->reply, call->session->attached != NULL);
    reply_integer(call->reply, txn && txn_is_visited(txn));
}

static bool waits_for_lock(const struct statement *statement) {
    const struct lock_request *request = &statement->txn->owner.request;
    return statement->state == STATEMENT_WAITING && request->lock && !request->is_woken;
}

/* It needs no record: a seal that comes back with a restart is taken off again. */
void part_unseal(struct call *call) {
    struct engine *engine = call->service->engine;
    struct txn *txn = part_txn(call);
    bool is_stray = txn && txn->state == TXN_PREPARED && txn->sealed_at != 0 &&
                    engine->steady - txn->active_at >= STRAY_MILLISECONDS;
    uint64_t token = is_stray ? (uint64_t)txn->active_at + 1 : 0;
    if (is_stray && token == part_number(call, 3)) {
        branch_unseal(txn);
        CHAIN_EACH (statement, &engine->suspended, struct statement, in_suspended) {
            struct lock_owner *reader = &statement->txn->owner;
            if (waits_for_lock(statement) && reader->request.style == REQUEST_BYSTANDER &&
                lock_hold_of(reader->request.lock, &txn->owner))
                lock_wake(reader);
        }
    }
    reply_count(call->reply, token);
}

void part_forget(struct call *call) {
    struct span *span = span_find(call->service->engine, part_number(call, 2));
    if (span && !span->txn)
        span_forget(call->service->engine, span);
    reply_ok(call->reply);
}

static bool has_long_waits(const struct engine *engine) {
    CHAIN_EACH (statement, &engine->suspended, struct statement, in_suspended) {
        if (waits_for_lock(statement) &&
            engine->steady - statement->arrived_at >= LONG_WAIT_MILLISECONDS)
            return true;
    }
    return false;
}

static void list_strays(const struct engine *engine, struct buffer *ids) {
    size_t count = 0;
    CHAIN_EACH (span, &engine->partition->ended, struct span, in_ended) {
        if (span->due_at > engine->steady || count++ >= MOST_CHORES)
            continue;
        span->due_at = engine->steady + STRAY_MILLISECONDS;
        encode_varint(ids, span->id);
    }
    CHAIN_EACH (txn, &engine->partition->sealed, struct txn, in_sealed) {
        if (engine->steady - txn->active_at >= STRAY_MILLISECONDS)
            encode_varint(ids, txn->id);
    }
}

static void list_idle(const struct engine *engine, int64_t idle, struct buffer *ids) {
    CHAIN_EACH (span, &engine->partition->ended, struct span, in_ended)
        span->due_at = 0;
    CHAIN_EACH (txn, &engine->open_txns, struct txn, in_engine) {
        if ((txn_is_branch(txn) || txn_has_participants(txn)) &&
            engine->steady - txn->active_at >= idle)
            encode_varint(ids, txn->id);
    }
}

/* With `idle`, also the open transactions that span partitions and have idled for so long. */
void part_chores(struct call *call) {
    const struct engine *engine = call->service->engine;
    struct buffer ids = {0};
    if (call->argv[2].size > 0)
        list_idle(engine, (int64_t)part_number(call, 2), &ids);
    list_strays(engine, &ids);
    watches_expire(call->service->watches);
    reply_array(call->reply, 4);
    reply_count(call->reply, engine->partition->map->epoch);
    reply_integer(call->reply, has_long_waits(engine));
    reply_bulk(call->reply, buffer_bytes(&ids));
    reply_bulk(call->reply, buffer_bytes(&engine->partition->lost_branches));
    buffer_free(&engine->partition->lost_branches);
    buffer_free(&ids);
}

static void encode_owner(struct buffer *text, const struct txn *txn) {
    encode_varint(text, txn->id);
    if (!txn_is_explicit(txn))
        encode_varint(text, txn->statement.arrival);
}

struct blockers {
    struct buffer text;
    size_t count;
};

static bool add_blocker(void *context, const struct txn *txn) {
    struct blockers *blockers = context;
    encode_owner(&blockers->text, txn);
    /* Holders come first. Of a long queue the nearest will do, as they wait for the rest. */
    bool is_queued = txn->owner.request.lock && txn->statement.is_suspended;
    return ++blockers->count < MOST_BLOCKERS || !is_queued;
}

void part_waits(struct call *call) {
    struct buffer text = {0};
    struct blockers blockers = {0};
    CHAIN_EACH (statement, &call->service->engine->suspended, struct statement, in_suspended) {
        const struct txn *txn = statement->txn;
        if (!waits_for_lock(statement))
            continue;
        blockers.text.size = blockers.count = 0;
        contention_each_blocker(txn, add_blocker, &blockers);
        enum waiter_rank rank = txn->is_implicit ? RANK_IMPLICIT : RANK_EXPLICIT;
        encode_owner(&text, txn);
        encode_varint(&text, statement->arrival);
        encode_varint(&text, (uint64_t)txn->birth);
        encode_varint(&text, txn_is_explicit(txn) ? rank : RANK_ALONE);
        encode_varint(&text, blockers.count);
        buffer_append(&text, buffer_bytes(&blockers.text));
    }
    reply_bulk(call->reply, buffer_bytes(&text));
    buffer_free(&text);
    buffer_free(&blockers.text);
}

void part_victim(struct call *call) {
    struct txn *txn = part_txn(call);
    bool still_waits = txn && txn->statement.is_suspended && waits_for_lock(&txn->statement) &&
                       txn->statement.arrival == part_number(call, 3);
    if (still_waits)
        contention_abort_for_cycle(txn, call->argv[4]);
    reply_integer(call->reply, still_waits);
}
