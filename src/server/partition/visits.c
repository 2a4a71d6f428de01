/* The commit point's side of a command that a router runs in other partitions. */
#include "server/partition/flushing.h"
#include "txn/completion.h"

#include <assert.h>

static void visit(struct call *call, struct txn *txn) {
    assert(txn);
    struct channel *channel = channel_of(call);
    struct span *span = span_open(txn);
    channel->visited = txn_retain(txn);
    span->visitor = channel;
    span->visitor_waits = span->is_read_only = false;
    span->visits++;
    txn_renew(txn);
    reply_array(call->reply, 7);
    reply_count(call->reply, txn->id);
    reply_integer(call->reply, txn->state);
    reply_count(call->reply, span->visits);
    reply_integer(call->reply, txn->policy.level);
    reply_bulk(call->reply, buffer_bytes(&span->participants));
    part_reply_charter(call->reply, txn);
    bool defers = txn->overlays.first != NULL;
    for (size_t i = 0; i < span->participants.size; i++)
        defers |= (span->participants.data[i] & PARTICIPANT_DEFERS) != 0;
    reply_integer(call->reply, defers);
}

/* An error may tell of an outcome, which must be durable first. */
static void reveal_all(struct call *call) {
    if (call->session->reveals < call->service->engine->records)
        call->session->reveals = call->service->engine->records;
}

static bool check_unvisited(struct call *call) {
    return !channel_of(call)->visited || call_refuse(call, "this channel is on a visit already");
}

void part_enter(struct call *call) {
    struct invocation *invocation = invocation_of(call);
    const struct engine *engine = call->service->engine;
    uint64_t id = part_number(call, 2);
    if (!txn_is_visible(engine, &call->session->user->viewer, id) ||
        commit_point_of(id) != engine->partition->number)
        id = 0;
    struct txn *txn = txn_find(engine, id);
    struct txn *attached = call->session->attached;
    part_address(call, id, attached && attached->id == id ? attached : txn);
    if (!check_unvisited(call))
        return;
    if (txn && txn_is_visited(txn) && !txn->statement.is_suspended) {
        if (txn->span->visitor_waits)
            reply_error(call->reply, BUSY_TXN_ERROR);
        else
            reply_raw(call->reply, BYTES(REFUSED_FOR_NOW));
        return;
    }
    if (call->argc > 4) {
        struct call script = dispatch_inner_call(call, NULL, call->argc - 4, call->argv + 4);
        dispatch_revive(txn, &script);
    }
    if (part_number(call, 3) ? dispatch_check_open(invocation)
                             : dispatch_check_active(invocation)) {
        visit(call, txn);
        return;
    }
    if (txn && !txn->statement.is_suspended)
        txn_note_missing_script(txn, BYTES(""));
    reveal_all(call);
}

void part_implicit(struct call *call) {
    if (!check_unvisited(call))
        return;
    const struct session *session = call->session;
    struct txn_options options = {
        .policy = {LEVEL_REPEATABLE_READ, READ_LOCK_NONE, session->defaults.has_lock_timeout,
                   session->defaults.lock_timeout},
        .client = session->id,
        .user = session->user->viewer.user,
    };
    struct txn *txn = txn_begin(call->service->engine, &options);
    txn->is_implicit = txn->is_excused = true;
    txn->birth = (int64_t)part_number(call, 2);
    visit(call, txn);
}

/* NULL, with an error, if the channel is on no visit or the transaction has ended. */
static struct txn *find_visited(struct call *call) {
    struct txn *txn = channel_of(call)->visited;
    part_address(call, txn ? txn->id : 0, txn);
    if (dispatch_check_open(invocation_of(call)))
        return txn;
    reveal_all(call);
    return NULL;
}

void part_enlist(struct call *call) {
    struct txn *txn = find_visited(call);
    uint64_t number = part_number(call, 2);
    if (!txn)
        return;
    if (number >= MOST_PARTITIONS || !txn_is_working(txn)) {
        call_refuse(call, "the transaction can have no such participant");
        return;
    }
    struct buffer *participants = &txn->span->participants;
    while (participants->size <= number)
        buffer_append_byte(participants, 0);
    participants->data[number] |= PARTICIPANT_LISTED;
    reply_ok(call->reply);
}

void part_scope(struct call *call) {
    struct txn *txn = find_visited(call);
    if (!txn)
        return;
    struct bytes action = call->argv[2];
    bool is_done = txn_is_working(txn);
    if (is_done && bytes_is(action, "open"))
        is_done = txn_add_savepoint(txn, BYTES(""));
    else if (is_done && bytes_is(action, "undo"))
        is_done = txn_roll_back_to(txn, BYTES(""));
    else if (is_done && bytes_is(action, "close"))
        is_done = txn_release_savepoint(txn, BYTES(""));
    if (!is_done) {
        call_refuse(call, "the transaction would pass max-txn-savepoints; RELEASE some");
        return;
    }
    reply_array(call->reply, 2);
    reply_count(call->reply,
                txn->savepoint_count > 0 ? txn->savepoints[txn->savepoint_count - 1].scope : 0);
    part_reply_charter(call->reply, txn);
}

void part_readonly(struct call *call) {
    struct txn *txn = find_visited(call);
    if (!txn)
        return;
    txn->span->is_read_only = true;
    reply_ok(call->reply);
}

static void commit(struct call *call) {
    struct statement *statement = call->statement;
    if (flushing_is_by(statement->txn) ? flushing_decide(statement) : completion_commit(statement))
        reply_ok(call->reply);
}

void part_decide(struct call *call) {
    if (find_visited(call) && dispatch_check_active(invocation_of(call)))
        dispatch_statement(invocation_of(call), commit, RUN_SINGLE);
}

static void fail(struct txn *txn, struct bytes error, bool always) {
    txn->is_excused |=
        bytes_start_with(error, BYTES("MISCONF")) || bytes_start_with(error, BYTES("BUSY "));
    if (always || !txn->continues_on_error)
        txn_fail(txn, error);
}

void part_leave(struct call *call) {
    struct txn *txn = find_visited(call);
    struct bytes flags = call->argv[2];
    for (size_t i = 0; txn && i < flags.size && i < txn->span->participants.size; i++) {
        if (flags.data[i])
            txn->span->participants.data[i] = flags.data[i];
    }
    channel_end_visit(channel_of(call));
    if (!txn)
        return;
    txn->has_taken |= txn_has_participant_that(txn, PARTICIPANT_TOOK);
    if (call->argv[3].size > 0) {
        if (txn->state == TXN_ACTIVE)
            txn_note_missing_script(txn, call->argv[4]);
        fail(txn, call->argv[3], false);
    }
    reply_ok(call->reply);
}

void part_waiting(struct call *call) {
    struct txn *txn = part_txn(call);
    uint64_t wait = part_number(call, 4);
    if (txn && txn_is_visited(txn) && txn->span->visits == part_number(call, 3)) {
        bool holds = txn->owner.holds.first || txn_has_participant_that(txn, PARTICIPANT_HOLDS);
        txn->span->visitor_waits = true;
        if (txn_is_working(txn))
            txn_set_lease_running(txn, wait == WAITS_FOR_MATCH_WITH_LOCKS ||
                                           (wait == WAITS_FOR_MATCH && holds));
    }
    reply_ok(call->reply);
}

void part_fail(struct call *call) {
    struct txn *txn = part_txn(call);
    if (txn && viewer_sees(&call->session->user->viewer, txn->user))
        fail(txn, call->argv[4], part_number(call, 3));
    reply_ok(call->reply);
}
