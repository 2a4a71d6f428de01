/* Beginning and ending transactions. What lies between, like SAVEPOINT and RENEW, is the commit
 * point's business alone, and is only passed on. */
#include "router/errands/visit.h"
#include "router/routes/routines.h"
#include "txn/control/txn.h"

enum { MOST_PEEKS = 4 };

/* The partition of the first key among the requests that are pipelined behind this one, or NULL. */
static struct remote *peek(const struct route *route) {
    const struct client *client = route->client;
    if (!client || client_unrun(client) == 0)
        return NULL;
    const struct registry *registry = client->server->service->registry;
    struct bytes input = {client->input.buffer.data + client->input.done, client_unrun(client)};
    struct request_limits limits = {MOST_PARTITIONS, SIZE_MAX / 2};
    struct request_parser parser = {0};
    struct remote *found = NULL;
    for (int i = 0; i < MOST_PEEKS && input.size > 0 && !found; i++) {
        request_parser_clear(&parser);
        if (request_parse(&parser, &(struct request_progress){0}, input, &limits) !=
            REQUEST_COMPLETE)
            break;
        input = (struct bytes){input.data + parser.request_size, input.size - parser.request_size};
        struct order order = {NULL, parser.arguments.count, parser.arguments.items};
        const struct registered_command *entry =
            order.argc > 0 ? registry_find_request(registry, order.argc, order.argv) : NULL;
        order.command = entry ? entry->command : NULL;
        if (entry && command_takes(order.command, order.argc))
            found = routing_first_owner(route->router, &order);
    }
    request_parser_free(&parser);
    return found;
}

/* A transaction that stays at its commit point commits in one phase, so it pays to guess well. */
static struct remote *choose_commit_point(struct route *route) {
    struct remote *guess = peek(route);
    guess = guess ? guess : route->habit;
    return guess && !guess->is_outsider && remote_is_ready(guess) ? guess
                                                                  : remote_any(route->router);
}

static bool is_detached(const struct order *order) {
    return protocol_has_option(order->argc, order->argv, "detached");
}

void route_begin(struct errand *errand, const struct order *order) {
    struct route *route = errand->route;
    if (!is_detached(order) && route_is_in_txn(route)) {
        errand_fail(errand, "ERR this connection is in a transaction already; roll back first, or "
                            "begin a DETACHED one");
        return;
    }
    struct remote *home = choose_commit_point(route);
    struct bytes reply = {0};
    bool has_begun = steps_run(errand, home, order->argc, order->argv, &reply);
    struct wire *wire = route_find_wire(route, home, MAIN_WIRE);
    if (!has_begun) {
        if (replies_is_error(reply) && !is_detached(order))
            wire_send_and_ignore(wire, PART_WORD("DETACH"));
        return;
    }
    reply_raw(order->reply, reply);
    route->has_new_txn = true;
    if (is_detached(order))
        return;
    route_attach(route, txn_parse_id(replies_text(reply)));
    if (wire->is_lost)
        route_sever(route, home);
}

/* What is pipelined behind a BEGIN must not run on its own. */
void route_finish_begin(struct errand *errand, const struct order *order) {
    struct route *route = errand->route;
    if (errand->error.size == 0 || is_detached(order))
        return;
    if (route->txn != 0)
        route_fail_txn(route, route->txn, buffer_bytes(&errand->error), true);
    else
        route_sever(route, NULL);
}

static void detach(struct errand *errand) {
    struct route *route = errand->route;
    if (!errand->is_attached)
        return;
    struct wire *wire =
        route_find_wire(route, router_commit_point(route->router, route->txn), MAIN_WIRE);
    if (wire)
        wire_send_and_ignore(wire, PART_WORD("DETACH"));
    route_detach(route);
}

static void pass_on(struct errand *errand, const struct order *order, struct wire *wire,
                    struct bytes reply) {
    if (!errand->is_in_doubt && errand_accept(errand, wire, reply))
        reply_raw(order->reply, reply);
}

enum first_try { TRY_ENDED_IT, TRY_NEEDS_BRANCHES, TRY_WAS_LOST };

/* The commit point does it all, unless the branches have to do something first. */
static enum first_try try_at_home(struct errand *errand, const struct order *order, bool decides) {
    struct wire *wire = visit_reach_home(errand, decides);
    if (!wire)
        return TRY_WAS_LOST;
    wire_send(wire, order->argc, order->argv);
    wire_send(wire, PART_WORDS("VERDICT", NUMBER(errand->txn), NUMBER(false)));
    struct bytes reply = errand_receive(errand, wire);
    struct ruling ruling = ruling_of(errand_receive(errand, wire));
    if (bytes_equal(reply, BYTES(REFUSED_AS_SPANNING)))
        return TRY_NEEDS_BRANCHES;
    errand->error_is_known = true;
    errand->is_in_doubt = reply.size == 0 && decides;
    pass_on(errand, order, wire, reply);
    if (reply.size == 0) {
        route_lose_txn(errand->route, errand->txn);
        return TRY_WAS_LOST;
    }
    if (errand->is_attached && (ruling.is_known ? !ruling.is_attached : replies_is(reply, '+')) &&
        !errand->must_restart)
        route_detach(errand->route);
    settling_follow(errand, errand->txn, &ruling, BYTES(""));
    return TRY_ENDED_IT;
}

/* Whatever keeps it from visiting, the commit point has the right answer to the request itself. */
static bool visit_or_start_again(struct errand *errand) {
    if (visit_begin(errand, NULL, true))
        return true;
    errand->route->has_branches = false;
    if (!errand_has_error(errand, "UNAVAILABLE")) {
        errand->error.size = 0;
        errand->must_restart = true;
    }
    return false;
}

static void end_in_two_phases(struct errand *errand, const struct order *order, bool commits) {
    struct visit *visit = &errand->visit;
    if (!visit->has_failed && !visit_prepare(errand, commits)) {
        if (visit->is_prepared)
            return;
        bool is_lost = errand_has_error(errand, "UNAVAILABLE") ||
                       errand_has_error(errand, "MISCONF") || errand_has_error(errand, "BUSY ") ||
                       errand->is_abandoned;
        enum abort_cause cause = is_lost ? ABORT_PARTITION : ABORT_FAILED_COMMIT;
        visit_abort(errand, errand_has_error(errand, "DEADLOCK") ? ABORT_DEADLOCK : cause);
    } else {
        struct wire *wire = visit->wire;
        struct bytes reply = visit_decide(errand, order->argc, order->argv);
        if (replies_is(reply, REFUSAL_MARK) && !visit->is_prepared)
            errand_fail_unavailable(errand, wire->remote);
        pass_on(errand, order, wire, reply);
    }
    detach(errand);
}

static void end(struct errand *errand, const struct order *order, bool commits) {
    if (errand->txn == 0) {
        steps_forward(errand, remote_any(errand->router), order);
        return;
    }
    bool is_sure = errand->is_attached && errand->route->has_branches && order->argc == 1;
    enum first_try outcome = is_sure ? TRY_NEEDS_BRANCHES : try_at_home(errand, order, true);
    if (outcome == TRY_NEEDS_BRANCHES && visit_or_start_again(errand))
        end_in_two_phases(errand, order, commits);
    else if (errand->is_attached && route_is_severed(errand->route) && !errand->must_restart)
        route_detach(errand->route);
}

void route_commit(struct errand *errand, const struct order *order) {
    end(errand, order, true);
}

void route_prepare(struct errand *errand, const struct order *order) {
    end(errand, order, false);
}

static void change_savepoints(struct errand *errand, const struct order *order, bool rolls_back) {
    struct wire *wire = errand->visit.wire;
    wire_send(wire, order->argc, order->argv);
    struct bytes reply = errand_receive(errand, wire);
    errand->visit.is_broken = wire->is_lost;
    if (errand_accept(errand, wire, reply) && visit_follow_savepoints(errand, rolls_back))
        reply_raw(order->reply, reply);
}

void route_rollback(struct errand *errand, const struct order *order) {
    if (errand->txn == 0) {
        steps_forward(errand, remote_any(errand->router), order);
        return;
    }
    enum first_try outcome = try_at_home(errand, order, false);
    if (outcome == TRY_NEEDS_BRANCHES && visit_or_start_again(errand)) {
        change_savepoints(errand, order, true);
    } else if (outcome == TRY_WAS_LOST && errand->is_attached &&
               !protocol_has_option(order->argc, order->argv, "to")) {
        errand->error.size = 0;
        route_detach(errand->route);
        reply_ok(order->reply);
    }
}

void route_release(struct errand *errand, const struct order *order) {
    if (errand->txn == 0)
        steps_forward(errand, remote_any(errand->router), order);
    else if (try_at_home(errand, order, false) == TRY_NEEDS_BRANCHES &&
             visit_or_start_again(errand))
        change_savepoints(errand, order, false);
}

/* Every partition's next token is to be greater. One that is out of reach is told on its return. */
void route_lock(struct errand *errand, const struct order *order) {
    struct router *router = errand->router;
    struct bytes reply;
    if (!steps_run(errand, routing_first_owner(router, order), order->whole_argc, order->whole_argv,
                   &reply))
        return;
    uint64_t token = (uint64_t)replies_integer(reply);
    if (router->highest_token < token)
        router->highest_token = token;
    CHAIN_EACH (remote, &router->remotes, struct remote, link) {
        if (remote->is_silent)
            remote_note(remote, PART_WORDS("RAISE", NUMBER(token)));
    }
    errand_ask_each(errand, NULL, &(size_t){0}, PART_WORDS("RAISE", NUMBER(token)));
    reply_raw(order->reply, reply);
}
