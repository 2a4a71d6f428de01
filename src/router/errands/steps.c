#include "router/errands/steps.h"

#include "router/errands/visit.h"
#include "session/manners.h"
#include "txn/state/partition.h"

#include <assert.h>

enum { RESTART_MILLISECONDS = 1, MOST_CUT_REQUESTS = 3 };

/* A command that has begun to wait, here or elsewhere, keeps its deadline. */
static void send_requests(struct errand *errand, struct wire *wire, struct bytes requests,
                          size_t count) {
    int64_t late = router_now(errand->router) - errand->began_at;
    if (late > RESTART_MILLISECONDS)
        wire_send_and_ignore(wire, PART_WORDS("LATE", NUMBER(late)));
    wire->ignored += count - 1;
    wire_send_text(wire, requests);
}

bool steps_repeat_lost(struct errand *errand, const struct remote *remote) {
    errand->cut_requests += remote_is_ready(remote);
    errand->is_in_doubt = errand->cut_requests >= MOST_CUT_REQUESTS;
    errand->must_restart = !errand->is_in_doubt;
    return false;
}

static bool run_alone(struct errand *errand, struct remote *remote, struct bytes requests,
                      size_t count, bool may_write, struct bytes *reply) {
    if (!errand_reach(errand, remote, may_write))
        return errand_fail_unavailable(errand, remote);
    errand->must_restart = errand->needs_watches && errand->route->has_lost_watches;
    if (errand->must_restart || !errand_check_map(errand))
        return false;
    struct wire *wire = route_wire(errand->route, remote, MAIN_WIRE);
    send_requests(errand, wire, requests, count);
    *reply = errand_receive(errand, wire);
    if (reply->size > 0)
        return errand_accept(errand, wire, *reply);
    errand->is_in_doubt = may_write || errand->is_abandoned;
    return !errand->is_in_doubt && steps_repeat_lost(errand, remote);
}

static bool run_at_home(struct errand *errand, struct bytes requests, size_t count,
                        struct bytes *reply) {
    struct wire *wire = visit_reach_home(errand, false);
    if (!wire || !errand_check_map(errand))
        return false;
    send_requests(errand, wire, requests, count);
    *reply = errand_receive(errand, wire);
    errand->error_is_known = true;
    if (reply->size == 0 && !errand->is_abandoned)
        route_lose_txn(errand->route, errand->txn);
    return errand_accept(errand, wire, *reply);
}

bool steps_run_text(struct errand *errand, struct remote *remote, struct bytes requests,
                    size_t count, bool may_write, struct bytes *reply) {
    assert(errand->depth == 0 && !errand->visit.wire);
    return errand->txn != 0 ? run_at_home(errand, requests, count, reply)
                            : run_alone(errand, remote, requests, count, may_write, reply);
}

/* An implicit transaction is itself the outermost of them. */
static size_t scopes_needed(const struct errand *errand) {
    return errand->depth - (errand->txn == 0 && errand->depth > 0);
}

bool steps_involve(struct errand *errand, struct remote *remote) {
    struct visit *visit = &errand->visit;
    errand->error_is_own = false;
    if (!visit->wire && !(errand->txn != 0 ? visit_begin(errand, remote, false)
                                           : visit_begin_implicit(errand, remote)))
        return false;
    while (visit->scopes < scopes_needed(errand)) {
        if (!visit_open_scope(errand))
            return false;
    }
    bool is_used =
        remote == visit->wire->remote || (visit_flags(visit, remote) & PARTICIPANT_OPENED);
    if (!errand_reach(errand, remote, false))
        return is_used ? visit_break(errand, remote) : errand_fail_unavailable(errand, remote);
    if (visit->wire->is_lost)
        return visit_break(errand, visit->wire->remote);
    if (!errand_check_map(errand))
        return false;
    route_wire(errand->route, remote, MAIN_WIRE);
    return visit_enlist(errand, remote);
}

static const struct bytes *prefix(struct errand *errand, size_t count, const struct bytes *words,
                                  size_t *argc, const struct bytes *argv) {
    struct bytes *all = errand_alloc(errand, (count + *argc) * sizeof *all);
    memcpy(all, words, count * sizeof *words);
    memcpy(all + count, argv, *argc * sizeof *argv);
    *argc += count;
    return all;
}

const struct bytes *steps_put_in_manner(struct errand *errand, struct bytes manner, size_t *argc,
                                        const struct bytes *argv) {
    return manner.size > 0 ? prefix(errand, PART_WORDS(MANNER_WORD, manner), argc, argv) : argv;
}

struct step steps_start(struct errand *errand, struct remote *remote, size_t argc,
                        const struct bytes *argv) {
    struct visit *visit = &errand->visit;
    struct wire *wire = route_find_wire(errand->route, remote, MAIN_WIRE);
    unsigned flags = visit_flags(visit, remote);
    int64_t late = router_now(errand->router) - errand->began_at;
    wire_send(wire, PART_WORDS("USE", buffer_bytes(&visit->charter),
                               NUMBER(!(flags & PARTICIPANT_OPENED)), NUMBER(late)));
    visit_set_flags(visit, remote, flags | PARTICIPANT_OPENED);
    if (errand->in_exec && !bytes_is(argv[0], INTERNAL_COMMAND))
        argv = prefix(errand, PART_WORD("STEP"), &argc, argv);
    argv = steps_put_in_manner(errand, errand->manner, &argc, argv);
    wire_send(wire, argc, argv);
    if (errand->manner.size > 0 && !(flags & PARTICIPANT_OPENED))
        wire_send(wire, PART_WORD("SHED"));
    else
        wire_send(wire, PART_WORD("DONE"));
    return (struct step){wire};
}

bool steps_finish(struct errand *errand, struct step step, struct bytes *reply) {
    struct wire *wire = step.wire;
    struct bytes use = errand_receive(errand, wire);
    *reply = errand_receive(errand, wire);
    struct bytes done = errand_receive(errand, wire);
    if (!replies_is(done, ':'))
        return visit_break(errand, wire->remote);
    unsigned flags = (unsigned)replies_integer(done);
    errand->error_is_own = flags & STEP_HAS_OWN_ERROR;
    if (flags != 0) {
        visit_set_flags(&errand->visit, wire->remote, flags & ~(unsigned)STEP_HAS_OWN_ERROR);
        return !replies_is(*reply, REFUSAL_MARK) || errand_accept(errand, wire, *reply);
    }
    if (replies_is_error(use) || replies_is_error(*reply))
        errand_accept(errand, wire, replies_is_error(use) ? use : *reply);
    return visit_break(errand, wire->remote);
}

/* A request that neither names its transaction nor finds it attached needs a visit even there. */
static bool needs_visit(const struct errand *errand, const struct remote *remote,
                        const struct bytes *argv) {
    if (errand->depth > 0 || errand->visit.wire)
        return true;
    return errand->txn != 0 && (remote != router_commit_point(errand->router, errand->txn) ||
                                !(errand->is_attached || argv == errand->order->whole_argv));
}

bool steps_run(struct errand *errand, struct remote *remote, size_t argc, const struct bytes *argv,
               struct bytes *reply) {
    if (!needs_visit(errand, remote, argv)) {
        struct buffer text = {0};
        argv = steps_put_in_manner(errand, errand->manner, &argc, argv);
        request_encode(&text, argc, argv);
        bool may_write = !errand->only_peeks &&
                         (errand->order->command->flags & (COMMAND_WRITES | COMMAND_PUBLISHES));
        bool is_done = steps_run_text(errand, remote, buffer_bytes(&text), 1, may_write, reply);
        buffer_free(&text);
        return is_done;
    }
    if (!steps_involve(errand, remote))
        return false;
    struct step step = steps_start(errand, remote, argc, argv);
    return steps_finish(errand, step, reply) && errand_accept(errand, step.wire, *reply);
}

bool steps_forward(struct errand *errand, struct remote *remote, const struct order *order) {
    struct bytes reply = {0};
    if (!steps_run(errand, remote, order->whole_argc, order->whole_argv, &reply))
        return false;
    reply_raw(order->reply, reply);
    return true;
}

void steps_begin_atomic(struct errand *errand) {
    errand->depth++;
}

bool steps_end_atomic(struct errand *errand) {
    assert(errand->depth > 0);
    errand->depth--;
    return !errand->visit.wire || errand->visit.scopes <= scopes_needed(errand) ||
           visit_close_scope(errand);
}

bool steps_undo(struct errand *errand) {
    assert(errand->depth > 0);
    if (!errand->visit.wire || errand->visit.scopes < scopes_needed(errand))
        return true;
    if (errand->visit.scopes > 0)
        return visit_undo_scope(errand);
    visit_abort(errand, ABORT_ROLLBACK);
    return true;
}

bool steps_find_if_reads_lock(struct errand *errand, bool *do_lock) {
    *do_lock = errand->depth > 0;
    if (errand->txn == 0)
        return true;
    if (!errand->visit.wire && !visit_begin(errand, NULL, false))
        return false;
    *do_lock = errand->visit.level == LEVEL_UNNAMED || errand->visit.level >= LEVEL_REPEATABLE_READ;
    return true;
}

static void conclude_implicit(struct errand *errand) {
    if (errand->is_abandoned && errand->has_waited)
        errand_fail(errand, "ERR the client has gone");
    if (!errand_is_well(errand) || !visit_prepare(errand, true)) {
        visit_abort(errand, ABORT_ROLLBACK);
    } else {
        struct wire *wire = errand->visit.wire;
        struct bytes reply = visit_decide(errand, PART_WORD("DECIDE"));
        if (!errand->is_in_doubt)
            errand_accept(errand, wire, reply);
    }
    /* A command outside a transaction is no victim: it lets go, and queues again. */
    if (errand_has_error(errand, "DEADLOCK") || errand_has_error(errand, "TXABORTED")) {
        errand->error.size = 0;
        errand->must_restart = true;
    }
}

static void conclude_explicit(struct errand *errand) {
    struct visit *visit = &errand->visit;
    bool was_cut_short = errand->is_abandoned && errand->has_waited;
    while (visit->scopes > 0 && !visit->is_broken) {
        if ((errand_is_well(errand) && !was_cut_short) || visit_undo_scope(errand))
            visit_close_scope(errand);
    }
    if (visit->is_broken)
        visit_abort(errand,
                    errand_has_error(errand, "DEADLOCK") ? ABORT_DEADLOCK : ABORT_PARTITION);
    else if (was_cut_short || (errand->must_restart && errand->error.size == 0))
        visit_leave(errand, BYTES(""));
    else
        visit_leave(errand,
                    errand->error.size > 0 ? buffer_bytes(&errand->error) : errand->failure);
}

bool steps_conclude(struct errand *errand) {
    if (errand->visit.wire && errand->visit.is_implicit)
        conclude_implicit(errand);
    else if (errand->visit.wire)
        conclude_explicit(errand);
    errand->depth = 0;
    errand->in_exec = false;
    return errand_is_well(errand);
}

/* The partition's map is newer, it has ceased to lead, or another router is using the transaction.
 * Its janitor sees to the first two. */
static void prepare_restart(struct errand *errand, int64_t *first_refusal) {
    struct remote *refuser = errand->refuser;
    int64_t now = router_now(errand->router);
    if (*first_refusal == 0 || errand->has_waited || errand->epoch != errand->router->map->epoch)
        *first_refusal = now;
    if (errand_must_stop(errand) || (errand->is_abandoned && errand->has_waited))
        errand_fail(errand, "ERR the client has gone");
    else if (refuser && now - *first_refusal > router_timeout(errand->router))
        errand_fail_unavailable(errand, refuser);
    if (refuser && refuser->janitor)
        refuser->janitor->wake(refuser->janitor);
    errand_sleep(errand, RESTART_MILLISECONDS);
    errand->must_restart = errand->has_waited = errand->error_is_known = false;
    errand->was_refused |= refuser != NULL;
    errand->refuser = NULL;
    errand->failure = BYTES("");
    errand_forget_since(errand, errand->outlasts_runs);
}

void steps_perform(struct errand *errand, routine *run) {
    struct reply *reply = errand->order->reply;
    int64_t first_refusal = 0;
    struct route *route = errand->route;
    errand->began_at = route->waited_since != 0 ? route->waited_since : router_now(errand->router);
    route->waited_since = 0;
    errand->outlasts_runs = errand->kept;
    while (errand->error.size == 0) {
        errand->epoch = errand->router->map ? errand->router->map->epoch : 0;
        run(errand, errand->order);
        if (steps_conclude(errand) || errand->is_in_doubt)
            return;
        reply_rewind(reply, 0);
        if (errand->error.size == 0)
            prepare_restart(errand, &first_refusal);
    }
    reply_error(reply, "%.*s", (int)errand->error.size, errand->error.data);
}
