#include "session/manners.h"

#include "txn/control/commit.h"
#include "txn/state/handouts.h"

#include <inttypes.h>

enum { RESERVATION_MILLISECONDS = 500, MANNER_WORDS = 3 };

static struct conduct *open_conduct(struct session *session) {
    if (!session->conduct)
        session->conduct = memory_zalloc(sizeof *session->conduct);
    return session->conduct;
}

static void drop_reservation(struct conduct *conduct) {
    if (!conduct->reservation)
        return;
    if (!txn_has_ended(conduct->reservation))
        commit_abort(conduct->reservation, ABORT_PARTITION);
    txn_release(conduct->reservation);
    conduct->reservation = NULL;
}

size_t manners_take(struct session *session, size_t argc, const struct bytes *argv) {
    if (session->conduct)
        session->conduct->manner.flags = 0;
    if (argc <= MANNER_WORDS || !bytes_equal(argv[1], BYTES(MANNER_WORD)) ||
        !bytes_is(argv[0], "txspace.part"))
        return 0;
    struct conduct *conduct = open_conduct(session);
    buffer_reset(&conduct->encoded);
    buffer_append(&conduct->encoded, argv[2]);
    if (manner_decode(&conduct->manner, buffer_bytes(&conduct->encoded)))
        return MANNER_WORDS;
    conduct->manner.flags = 0;
    return 0;
}

static void begin_reservation(struct invocation *invocation) {
    struct session *session = invocation->call.session;
    struct conduct *conduct = session->conduct;
    struct txn_options options = {
        .lease = RESERVATION_MILLISECONDS,
        .client = session->id,
        .user = session->user->viewer.user,
    };
    struct txn *txn = txn_begin(session->service->engine, &options);
    txn->is_implicit = txn->is_excused = txn->is_reservation = txn->continues_on_error = true;
    drop_reservation(conduct);
    conduct->reservation = txn_retain(txn);
    if (invocation->txn)
        txn_release(invocation->txn);
    invocation->txn = txn_retain(txn);
}

void manners_address(struct invocation *invocation) {
    if (manner_has(&invocation->call, MANNER_RESERVES))
        begin_reservation(invocation);
}

/* The statement takes the reservation's place in the queues for locks. */
static void redeem(struct statement *statement, uint64_t ticket) {
    struct txn *reservation = txn_find(statement->engine, ticket);
    if (!reservation || !reservation->is_reservation || reservation == statement->txn)
        return;
    statement->txn->owner.seniority = reservation->statement.arrival;
    commit_abort(reservation, ABORT_PARTITION);
}

void manners_begin(struct invocation *invocation) {
    const struct manner *manner = manner_of(&invocation->call);
    struct statement *statement = invocation->call.statement;
    if (!manner)
        return;
    if ((manner->flags & MANNER_PEEKS) && invocation->style == RUN_SINGLE)
        invocation->style = RUN_DRAFTED;
    /* Without a scope, what it does to its transaction's own drafts could not be taken back. */
    if ((manner->flags & MANNER_PEEKS) && txn_is_explicit(statement->txn))
        undo_open_scope(statement->txn);
    statement->arrived_at = statement->engine->steady - (int64_t)manner->late;
    if (manner->ticket != 0)
        redeem(statement, manner->ticket);
}

void manners_give_up(struct statement *statement) {
    statement->policy.level = LEVEL_REPEATABLE_READ;
    statement->state = STATEMENT_TIMED_OUT;
}

void manners_review(struct invocation *invocation) {
    struct call *call = &invocation->call;
    struct statement *statement = call->statement;
    struct reply *reply = call->reply;
    bool wants_match = statement->wait == WAIT_MATCH || statement->wait == WAIT_MATCH_OR_LOCK;
    bool has_no_match = statement->state == STATEMENT_TIMED_OUT ||
                        (statement->state == STATEMENT_WAITING && wants_match);
    if (has_no_match && manner_has(call, MANNER_IMPATIENT))
        manners_give_up(statement);
    if (statement->state != STATEMENT_WAITING && manner_of(call))
        statement->txn->owner.seniority = 0;
    if (statement->state != STATEMENT_RUNNING || reply->overflowed ||
        dispatch_error_at(reply, invocation->mark).size > 0)
        return;
    if (manner_has(call, MANNER_RESERVES)) {
        handouts_revert(statement->txn, 0);
    } else if (manner_has(call, MANNER_PEEKS)) {
        buffer_append(&call->session->conduct->verdict,
                      (struct bytes){reply->buffer.data + invocation->mark,
                                     reply_mark(reply) - invocation->mark});
        manners_give_up(statement);
    }
}

void manners_conclude(struct invocation *invocation, bool has_succeeded) {
    struct call *call = &invocation->call;
    struct conduct *conduct = call->session->conduct;
    struct buffer *verdict = &conduct->verdict;
    if (manner_has(call, MANNER_RESERVES) && has_succeeded && !call->reply->overflowed) {
        buffer_printf(verdict, "*2\r\n:%" PRIu64 "\r\n", call->statement->txn->id);
        buffer_append(verdict, (struct bytes){call->reply->buffer.data + invocation->mark,
                                              reply_mark(call->reply) - invocation->mark});
    }
    if (verdict->size == 0)
        return;
    reply_rewind(call->reply, invocation->mark);
    reply_raw(call->reply, buffer_bytes(verdict));
    buffer_reset(verdict);
}

bool manners_correct(const struct call *call, const char *refusal, struct bytes key) {
    struct conduct *conduct = open_conduct(call->session);
    struct buffer *verdict = &conduct->verdict;
    conduct->is_fenced = true;
    buffer_append(verdict, bytes_of(refusal));
    buffer_reserve(verdict, 2 * key.size + 1);
    verdict->size += bytes_hex(key, verdict->data + verdict->size).size;
    buffer_append(verdict, BYTES("\r\n"));
    if (call->statement) {
        manners_give_up(call->statement);
    } else {
        reply_raw(call->reply, buffer_bytes(verdict));
        buffer_reset(verdict);
    }
    return false;
}

void manners_close(struct session *session) {
    struct conduct *conduct = session->conduct;
    if (!conduct)
        return;
    drop_reservation(conduct);
    buffer_free(&conduct->encoded);
    buffer_free(&conduct->verdict);
    memory_free(conduct);
    session->conduct = NULL;
}
