#include "session/session.h"

#include "service/notifier.h"
#include "service/pubsub.h"
#include "service/tracking.h"
#include "service/watches.h"
#include "session/dispatch.h"
#include "session/manners.h"
#include "session/multi.h"
#include "txn/control/commit.h"

void session_open(struct session *session, struct service *service) {
    *session =
        (struct session){.service = service, .id = ++service->last_session_id, .reply.protocol = 2};
    acl_log_in(session, NULL);
}

void session_reset(struct session *session) {
    struct txn *txn = session->attached;
    if (txn && txn_is_working(txn))
        commit_abort(txn, ABORT_DISCONNECT);
    session_detach(session);
    multi_discard(session);
    notifier_leave(session);
    pubsub_leave(session);
    tracking_stop(session);
    session->database = 0;
    session->reply.protocol = 2;
    session->is_muted = false;
    session->leaves_usage_alone = false;
    session->defaults = (struct read_policy){0};
}

void session_detach(struct session *session) {
    if (session->attached)
        txn_release(session->attached);
    session->attached = NULL;
}

void session_close(struct session *session) {
    if (session->suspension)
        suspension_cancel(session->suspension);
    session_reset(session);
    manners_close(session);
    tracking_lose_target(session);
    buffer_free(&session->pushes);
    buffer_free(&session->reply.buffer);
    buffer_free(&session->script_trace);
    acl_user_release(session->user);
    service_settle(session->service);
}

void session_run(struct session *session, size_t argc, const struct bytes *argv) {
    struct service *service = session->service;
    struct session *outer = service->running; /* NULL, unless a script is busy */
    struct session *outer_acting = service->acting;
    service->running = service->acting = session;
    size_t taken = session->is_routed ? manners_take(session, argc, argv) : 0;
    dispatch_request(session, argc - taken, argv + taken);
    service->acting = outer_acting;
    service_settle(service);
    /* Replayed records wake nobody. */
    if (session->suspension && !service->engine->is_started)
        session_interrupt(session, "READONLY The command would wait, which only the leader can do");
    service->running = outer;
}

void session_end_reply(struct session *session, size_t mark) {
    if (!session->is_muted)
        return;
    bool has_lost_pushes = session->reply.overflowed && session->pushes.size > 0;
    if (!has_lost_pushes) {
        reply_rewind(&session->reply, mark);
        reply_raw(&session->reply, buffer_bytes(&session->pushes));
    }
    buffer_free(&session->pushes);
}

bool session_waits_for_lock_in_txn(const struct session *session) {
    return session->attached && session->suspension &&
           suspension_statement(session->suspension)->wait == WAIT_LOCK;
}

bool session_unblock(struct session *session, bool with_error) {
    if (!session->suspension)
        return false;
    struct statement *statement = suspension_statement(session->suspension);
    if (with_error)
        statement_fail(statement, "UNBLOCKED client unblocked via CLIENT UNBLOCK");
    else
        statement_unblock(statement);
    if (!session->service->running)
        service_settle(session->service);
    return true;
}

void session_interrupt(struct session *session, const char *error) {
    if (!session->suspension)
        return;
    statement_fail(suspension_statement(session->suspension), "%s", error);
    service_settle(session->service);
}

bool session_rerun(struct session *session) {
    statement_wake(suspension_statement(session->suspension));
    service_settle(session->service);
    return session_is_suspended(session);
}
