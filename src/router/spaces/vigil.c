#include "router/spaces/vigil.h"

#include "router/errands/visit.h"

enum {
    REVIEW_MILLISECONDS = 1000,
    /* A post cannot see what the client's own transaction has done, so it may be wrong each time.
     */
    FALSE_ALARMS_WITHOUT_REST = 3,
    REST_MILLISECONDS = 50,
};

void vigil_add_post(struct vigil *vigil, struct remote *remote, size_t argc,
                    const struct bytes *argv) {
    vigil->posts[vigil->post_count++] = (struct post){remote, argc, argv};
}

struct post *vigil_find_claim(const struct vigil *vigil, const struct remote *remote) {
    for (size_t i = 0; i < vigil->post_count; i++) {
        struct post *post = &vigil->posts[i];
        if (post->ticket != 0 && (!remote || post->remote == remote))
            return post;
    }
    return NULL;
}

bool vigil_has_claims(const struct vigil *vigil) {
    return vigil_find_claim(vigil, NULL) != NULL;
}

static void close_post(struct post *post) {
    if (post->wire && !post->wire->is_lost)
        wire_hang_up(post->wire);
    post->wire = NULL;
    post->ticket = 0;
}

static void keep_only_claims(struct vigil *vigil) {
    for (size_t i = 0; i < vigil->post_count; i++) {
        if (vigil->posts[i].ticket == 0)
            close_post(&vigil->posts[i]);
    }
}

void vigil_drop_claims(struct vigil *vigil) {
    for (size_t i = 0; i < vigil->post_count; i++)
        close_post(&vigil->posts[i]);
    vigil->post_count = 0;
    vigil->is_stirred = false;
}

void vigil_forget_try(struct vigil *vigil, const struct kept *mark) {
    vigil_drop_claims(vigil);
    if (vigil->barrier.size > 0)
        return;
    vigil->posts = NULL;
    errand_forget_since(vigil->errand, mark);
}

/* Anything but a claim is for the next attempt to look into. */
static void take_report(struct vigil *vigil, struct post *post, struct bytes report) {
    struct bytes rest = replies_elements(errand_keep(vigil->errand, report));
    post->ticket = (uint64_t)replies_integer(replies_next(&rest));
    post->found = replies_next(&rest);
    if (vigil->names_keys) {
        rest = replies_elements(post->found);
        post->key = replies_text(replies_next(&rest));
        post->found = replies_next(&rest);
    }
    vigil->is_stirred = true;
}

/* False if the partition is out of reach. */
static bool review_post(struct vigil *vigil, struct post *post) {
    struct errand *errand = vigil->errand;
    if (post->wire && post->wire->is_lost && post->ticket == 0) {
        post->wire = NULL;
        /* A partition that has closed it would do so again, as for a reply that is too large. */
        vigil->is_stirred |= remote_is_ready(post->remote);
    }
    if (!post->wire && !vigil->is_stirred && remote_is_ready(post->remote)) {
        post->wire = route_wire(errand->route, post->remote, POST_WIRE);
        shares_send(errand, post->wire, vigil->manner, post->argc, post->argv);
    }
    struct bytes report = post->wire && post->ticket == 0 ? wire_take(post->wire) : BYTES("");
    if (report.size > 0)
        take_report(vigil, post, report);
    return remote_is_ready(post->remote);
}

/* Returns the milliseconds until the next review. */
static int64_t review_posts(struct vigil *vigil, const struct remote *busy) {
    struct errand *errand = vigil->errand;
    vigil->is_stirred |= errand->epoch != errand->router->map->epoch;
    if (vigil->is_stirred)
        return 0;
    if (!vigil->posts)
        vigil->posts =
            errand_alloc(errand, errand->router->map->member_count * sizeof *vigil->posts);
    if (vigil->post_count == 0)
        vigil->plan_posts(vigil, busy);
    bool has_all = true;
    for (size_t i = 0; i < vigil->post_count; i++)
        has_all &= review_post(vigil, &vigil->posts[i]);
    vigil->is_stirred |= !has_all && vigil->needs_all && !busy;
    return has_all ? REVIEW_MILLISECONDS : TICK_MILLISECONDS;
}

static int64_t time_left(const struct vigil *vigil) {
    const struct errand *errand = vigil->errand;
    if (errand->unblocking != NOT_UNBLOCKED)
        return -1;
    if (!vigil->blocks || vigil->timeout == 0)
        return INT64_MAX;
    return vigil->timeout - (router_now(errand->router) - errand->began_at);
}

bool vigil_is_cut_short(const struct vigil *vigil) {
    return vigil->is_interrupted ||
           (vigil->errand->has_waited && time_left(vigil) < 0 && !vigil_has_claims(vigil));
}

/* The milliseconds for which it is to go on waiting for a match, or -1. */
static int64_t review_wait(struct vigil *vigil) {
    int64_t pause = review_posts(vigil, NULL);
    int64_t left = time_left(vigil);
    if (vigil->is_stirred || left < 0)
        return -1;
    return left < pause ? left + 1 : pause;
}

static int64_t attend_to_idling(void *context, struct wire *wire) {
    int64_t pause = review_wait(context);
    if (pause < 0)
        wire_unblock(wire, false);
    return pause;
}

static int64_t attend_to_lock_wait(void *context, struct wire *wire) {
    struct vigil *vigil = context;
    int64_t pause = review_posts(vigil, wire->remote);
    if (!vigil_has_claims(vigil))
        return vigil->is_stirred ? -1 : pause;
    vigil->has_unblocked = true;
    wire_unblock(wire, false);
    return -1;
}

static bool take_error(struct errand *errand, const char *start) {
    bool has_it = !errand->visit.is_broken && errand_has_error(errand, start);
    if (has_it)
        errand->error.size = 0;
    return has_it;
}

static bool run_restlessly(struct vigil *vigil, struct remote *remote, struct manner manner,
                           size_t argc, const struct bytes *argv, struct bytes *reply) {
    struct errand *errand = vigil->errand;
    vigil_drop_claims(vigil);
    vigil->has_unblocked = false;
    errand->attendant = (struct attendant){attend_to_lock_wait, vigil};
    bool is_done = shares_run(errand, remote, manner, argc, argv, reply);
    errand->attendant = (struct attendant){0};
    vigil->is_interrupted =
        vigil->has_unblocked && (is_done ? replies_is_null(*reply) : take_error(errand, "LOCKED"));
    if (!vigil->is_interrupted) {
        vigil_drop_claims(vigil);
        return is_done;
    }
    keep_only_claims(vigil);
    *reply = BYTES("");
    return true;
}

bool vigil_run(struct vigil *vigil, struct remote *remote, struct post *claim, struct manner manner,
               size_t argc, const struct bytes *argv, struct bytes *reply) {
    struct errand *errand = vigil->errand;
    bool is_restless = vigil->is_restless && !errand->in_exec && !vigil_has_claims(vigil);
    if (claim) {
        manner.ticket = claim->ticket;
        claim->ticket = 0;
    }
    if (is_restless ? run_restlessly(vigil, remote, manner, argc, argv, reply)
                    : shares_run(errand, remote, manner, argc, argv, reply)) {
        if (replies_is_null(*reply))
            *reply = BYTES("");
        return true;
    }
    if (!errand_has_error(errand, "ERR nobody could "))
        return false;
    vigil->barrier = errand_keep(errand, buffer_bytes(&errand->error));
    *reply = BYTES("");
    return take_error(errand, "ERR");
}

static void wait_alone(struct vigil *vigil) {
    struct errand *errand = vigil->errand;
    int64_t pause = 0;
    route_set_waiting(errand->route, true);
    while (!errand->is_abandoned && !errand_must_stop(errand) && (pause = review_wait(vigil)) >= 0)
        errand_pause(errand, pause);
    route_set_waiting(errand->route, false);
}

/* The transaction has a suspended command at its commit point, with all that follows from that. */
static bool wait_in_txn(struct vigil *vigil) {
    struct errand *errand = vigil->errand;
    struct bytes reply;
    errand->attendant = (struct attendant){attend_to_idling, vigil};
    bool is_done = steps_run(errand, router_commit_point(errand->router, errand->txn),
                             PART_WORD("IDLE"), &reply);
    errand->attendant = (struct attendant){0};
    return is_done;
}

static bool wait_for_match(struct vigil *vigil) {
    struct errand *errand = vigil->errand;
    if (vigil->barrier.size > 0)
        return errand_fail(errand, "%.*s", (int)vigil->barrier.size, vigil->barrier.data);
    errand->has_waited = true;
    if (errand->txn == 0)
        wait_alone(vigil);
    else if (!wait_in_txn(vigil))
        return false;
    keep_only_claims(vigil);
    return true;
}

static bool may_go_on(struct errand *errand) {
    if ((errand->is_abandoned && errand->has_waited) || errand_must_stop(errand))
        return errand_fail(errand, "ERR the client has gone");
    if (errand->unblocking == UNBLOCKED_WITH_ERROR)
        return errand_fail(errand, "UNBLOCKED client unblocked via CLIENT UNBLOCK");
    return errand_check_map(errand);
}

static void rest(struct errand *errand) {
    route_set_waiting(errand->route, true);
    errand_sleep(errand, REST_MILLISECONDS);
    route_set_waiting(errand->route, false);
}

static bool make_attempts(struct vigil *vigil) {
    struct errand *errand = vigil->errand;
    const struct kept *mark = errand->kept;
    for (size_t attempts = 1; may_go_on(errand); attempts++) {
        vigil->is_interrupted = false;
        vigil->barrier = BYTES("");
        if (!vigil->attempt(vigil))
            return false;
        if (vigil->is_served || !(vigil->blocks || vigil->is_interrupted))
            return true;
        if (vigil->is_interrupted)
            continue;
        vigil_forget_try(vigil, mark);
        if (attempts > FALSE_ALARMS_WITHOUT_REST && time_left(vigil) > REST_MILLISECONDS)
            rest(errand);
        if (time_left(vigil) >= 0 && !wait_for_match(vigil))
            return false;
        if (time_left(vigil) >= 0 ||
            (vigil_has_claims(vigil) && errand->unblocking == NOT_UNBLOCKED))
            continue;
        if (!vigil->ends_firmly || errand->unblocking != NOT_UNBLOCKED)
            return may_go_on(errand);
        vigil->blocks = false;
    }
    return false;
}

bool vigil_keep(struct vigil *vigil) {
    struct errand *errand = vigil->errand;
    vigil->blocks &= !errand->in_exec;
    vigil->manner.flags |= MANNER_RESERVES | MANNER_PASSES;
    /* On a visit, an error that is taken back does not fail the transaction. */
    if (errand->txn != 0 && !errand->visit.wire && !visit_begin(errand, NULL, false))
        return false;
    bool is_done = make_attempts(vigil);
    vigil_drop_claims(vigil);
    return is_done;
}
