#include "router/routes/front.h"

#include "router/links/feeds.h"
#include "router/routes/local.h"
#include "router/routes/parting.h"
#include "router/routes/partitioned.h"
#include "router/routes/relay.h"
#include "router/routes/routines.h"
#include "router/routes/routing.h"
#include "server/clients/monitor.h"
#include "service/acl_check.h"
#include "session/dispatch.h"
#include "session/multi.h"

/* A request that is not the router's own server's to answer. */
struct request {
    struct registered_command *entry; /* of the command within TXSPACE.WITH, if that is sound */
    const struct command *whole_command;
    struct order order;
    uint64_t txn; /* the one that it is to run in, or 0 */
    bool is_attached;
    struct itinerary itinerary;

    /* For an errand. */
    struct reply reply;
    bool is_muted;
    routine *finally;
};

static bool is(const struct request *request, const char *name) {
    return strcmp(request->order.command->name, name) == 0;
}

static bool hold(struct client *client) {
    client->is_held = true;
    return false;
}

static bool is_idle(const struct route *route) {
    return !route->errand && relay_is_idle(route);
}

bool front_has_caught_up(struct client *client) {
    return !client->route || is_idle(client->route) || hold(client);
}

void front_release_all(struct router *router) {
    router->holds_clients = false;
    CHAIN_EACH (client, &router->server->clients.all, struct client, link) {
        if (client->route)
            route_release_client(client->route);
    }
}

/* Otherwise the router's own server has the right error for it. */
static bool is_sound(const struct client *client, const struct registered_command *entry,
                     size_t argc, const struct bytes *argv) {
    const struct session *session = &client->session;
    return entry && entry->command->run && command_takes(entry->command, argc) &&
           !client_must_log_in(client) && !(session->subscriber && session->reply.protocol == 2) &&
           (session->user->is_unrestricted ||
            acl_judge(session->service->registry, session->user, argc, argv).reason == ACL_ALLOWED);
}

/* If what it wraps is not sound, the commit point has the right error. */
static void unwrap(const struct client *client, struct request *request) {
    struct order *order = &request->order;
    size_t argc = order->argc - 2;
    const struct bytes *argv = order->argv + 2;
    struct registered_command *entry =
        registry_find_request(client->session.service->registry, argc, argv);
    if (!is_sound(client, entry, argc, argv) || !command_is_statement(entry->command))
        return;
    size_t own_id = entry->command->find_txn ? entry->command->find_txn(argc, argv) : 0;
    if (own_id != 0 && !bytes_equal(argv[own_id], order->argv[1]))
        return;
    request->entry = entry;
    *order = (struct order){entry->command, argc, argv, NULL, order->argc, order->argv};
}

static void address(const struct route *route, struct request *request) {
    const struct order *order = &request->order;
    const struct command *command = order->command;
    size_t position = command->find_txn ? command->find_txn(order->argc, order->argv) : 0;
    if (position != 0) {
        uint64_t id = txn_parse_id(order->argv[position]);
        const struct remote *home = router_commit_point(route->router, id);
        request->txn = home && (!home->is_retired || id == route->txn) ? id : 0;
        request->is_attached = id != 0 && id == route->txn;
        /* With an id that no partition has made, any has the error for the whole request. */
        if (is(request, "txspace.with") && request->txn != 0)
            unwrap(route->client, request);
    } else if (route_is_in_txn(route) &&
               (command_is_statement(command) || command->find_txn || is(request, "exec"))) {
        request->txn = route->txn;
        request->is_attached = true;
    }
}

/* Its error would have to fail a transaction that its partition does not have. */
static bool may_fail_distant_txn(const struct route *route, const struct request *request) {
    const struct order *order = &request->order;
    struct remote *remote = request->itinerary.remote;
    if (request->txn != 0)
        return remote != router_commit_point(route->router, request->txn);
    for (size_t i = 1; order->command->find_txn && i + 1 < order->argc; i++) {
        if (bytes_is(order->argv[i], "txn"))
            return true;
    }
    return route->txn != 0 && remote != router_commit_point(route->router, route->txn);
}

static void serve(struct errand *errand) {
    struct request *request = errand->context;
    const struct order *order = &request->order;
    struct route *route = errand->route;
    steps_perform(errand, request->itinerary.run == route_no_map ? route_no_map : route_as_planned);
    struct bytes error = buffer_bytes(&errand->error);
    if (error.size > 0 && !errand->is_in_doubt) {
        service_count_error(errand->router->server->service, error);
        if (!errand->error_is_known || errand->txn == 0)
            route_fail_txns(route, request->whole_command, order->whole_argc, order->whole_argv,
                            error);
    }
    if (request->finally)
        request->finally(errand, order);
    struct client *client = route->client;
    /* What fails because the router stops is no error of the client's. */
    if (client && (errand->is_in_doubt || (error.size > 0 && errand_must_stop(errand))))
        client_finish(client);
    else if (client && !request->is_muted && !route->is_leaving)
        reply_raw(&client->session.reply, buffer_bytes(&request->reply.buffer));
    buffer_free(&request->reply.buffer);
}

static void refuse(struct route *route, const struct request *request, struct bytes error) {
    struct session *session = &route->client->session;
    if (!session->is_muted)
        reply_error(&session->reply, "%.*s", (int)error.size, error.data);
    service_count_error(session->service, error);
    route_fail_txns(route, request->whole_command, request->order.whole_argc,
                    request->order.whole_argv, error);
    if (is(request, "exec")) {
        multi_discard(session);
        route_unwatch(route);
    } else if (session->multi) {
        multi_spoil(session);
    }
}

static bool ends_txn(const struct request *request) {
    const struct order *order = &request->order;
    if (is(request, "txspace.rollback"))
        return !protocol_has_option(order->argc, order->argv, "to");
    return is(request, "txspace.commit") || is(request, "txspace.prepare");
}

/* As after any other error, a BEGIN guards what is behind it, and a COMMIT has rolled back. */
static void refuse_for_lack_of_stack(struct route *route, const struct request *request) {
    struct errand verdict = {route->router, route};
    buffer_append(&verdict.error,
                  BYTES("ERR the router has too many commands under way; try again later"));
    refuse(route, request, buffer_bytes(&verdict.error));
    if (is(request, "txspace.begin")) {
        route_finish_begin(&verdict, &request->order);
    } else if (request->is_attached && ends_txn(request)) {
        route_lose_txn(route, route->txn);
        route_detach(route);
    }
    buffer_free(&verdict.error);
}

/* False if it has refused the request. */
static bool start_errand(struct route *route, const struct request *request,
                         void (*work)(struct errand *errand)) {
    struct errand *errand = errand_start(route, work, parting_after_errand);
    if (!errand) {
        refuse_for_lack_of_stack(route, request);
        return false;
    }
    struct request *own = errand->context = errand_alloc(errand, sizeof *own);
    struct order *order = &own->order;
    *own = *request;
    void *room = errand_alloc(errand, arguments_size(order->whole_argc, order->whole_argv));
    order->whole_argv = arguments_copy(room, order->whole_argc, order->whole_argv);
    order->argv = order->whole_argv + (order->whole_argc - order->argc);
    order->reply = &own->reply;
    own->reply.protocol = route->client->session.reply.protocol;
    own->is_muted = route->client->session.is_muted;
    own->finally = route->router->routings[request->entry->number]->finally;
    errand->order = order;
    errand->txn = request->txn;
    errand->is_attached = request->is_attached;
    route->is_wary = false;
    hold(route->client);
    return true;
}

/* The attached transaction is over, and no partition need hear of it. */
static void answer_severed(struct route *route, const struct request *request) {
    const struct order *order = &request->order;
    struct session *session = &route->client->session;
    struct remote *lost = route->severed_by;
    bool rolls_back = is(request, "txspace.rollback") && ends_txn(request);
    if (rolls_back && !session->is_muted)
        reply_ok(&session->reply);
    struct buffer error = {0};
    if (lost && lost == routing_first_owner(route->router, order)) {
        buffer_printf(&error, UNAVAILABLE_ERROR, lost->name.data, "roll back and retry");
        route->severed_by = NULL;
    }
    if (!rolls_back)
        refuse(route, request, buffer_bytes(error.size > 0 ? &error : &route->severance));
    buffer_free(&error);
    if (ends_txn(request))
        route_detach(route);
}

/* Even a user who may not send them must be able to get out of a refused BEGIN. */
static bool ends_severed_txn(const struct route *route, size_t argc, const struct bytes *argv) {
    return route_is_severed(route) && argc == 1 && !client_must_log_in(route->client) &&
           (bytes_is(argv[0], "txspace.rollback") || bytes_is(argv[0], "txspace.commit"));
}

static void learn_names(struct errand *errand) {
    partitioned_recheck(errand, errand->order);
}

/* As in Redis Cluster, what could never run spoils the MULTI. But a script may name a PARTITIONED
 * space that is new to this router, so that is asked first, and the request is then taken anew. */
static bool queue(struct route *route, struct request *request) {
    const struct order *order = &request->order;
    struct errand verdict = {0};
    routine *run = request->itinerary.run;
    route->has_asked_for_names = !route->has_asked_for_names && run == route_crossslot &&
                                 (order->command->flags & COMMAND_RUNS_SCRIPT);
    if (route->has_asked_for_names) {
        route->has_asked_for_names = start_errand(route, request, learn_names);
        return !route->has_asked_for_names;
    }
    if (run == route_refused || run == route_crossslot || run == route_no_map) {
        run(&verdict, order);
        refuse(route, request, buffer_bytes(&verdict.error));
        buffer_free(&verdict.error);
    } else {
        route_run_locally(route, order->whole_argc, order->whole_argv);
    }
    return true;
}

static void note_habit(struct route *route, const struct request *request) {
    if (route->has_new_txn && request->txn != 0 && command_is_statement(request->order.command)) {
        route->habit = routing_first_owner(route->router, &request->order);
        route->has_new_txn = false;
    }
}

static bool take_sound(struct route *route, struct request *request, struct bytes text) {
    struct client *client = route->client;
    struct session *session = &client->session;
    struct remote *remote = request->itinerary.remote;
    bool is_severed = request->is_attached && route_is_severed(route);
    bool is_queued = session->multi && !is(request, "exec");
    if (!remote || is_severed || is_queued || session->is_muted ||
        may_fail_distant_txn(route, request) ||
        !relay_send(route, remote, &request->order, text, request->txn)) {
        if (!is_idle(route))
            return hold(client);
        if (is_queued)
            return queue(route, request);
        if (is_severed)
            answer_severed(route, request);
        else
            start_errand(route, request, serve);
    }
    note_habit(route, request);
    session->last_command = request->whole_command;
    session->service->stats.commands++;
    command_stats_add_call(&request->entry->stats, 0);
    if (client->server->clients.monitors.first)
        monitor_feed(client->server,
                     &(struct call){session->service, session, request->whole_command,
                                    request->order.whole_argc, request->order.whole_argv});
    return true;
}

static bool take_local(struct route *route, bool resets, size_t argc, const struct bytes *argv) {
    if (!is_idle(route) || (resets && !parting_reset(route)))
        return hold(route->client);
    feeds_deliver_all(route->router);
    route_run_locally(route, argc, argv);
    return true;
}

bool front_take(struct client *client, size_t argc, const struct bytes *argv, struct bytes text) {
    struct router *router = router_of(client->server);
    if (!client->route) {
        client->route = route_new(router, client);
        client->route->on_news = relay_take_news;
    }
    struct route *route = client->route;
    if (router->holds_clients || route->errand)
        return hold(client);
    /* What was pipelined together gives up on a partition together. */
    if (route->arrived_at < client->read_at && is_idle(route))
        route->arrived_at = client->read_at;

    struct registered_command *entry =
        registry_find_request(client->session.service->registry, argc, argv);
    if (!is_sound(client, entry, argc, argv) && !ends_severed_txn(route, argc, argv))
        return take_local(route, false, argc, argv);
    struct request request = {
        entry, entry->command, {entry->command, argc, argv, NULL, argc, argv}};
    const struct routing *row = router->routings[entry->number];
    if ((row->is_local && !routing_is_claimed(router, row, &request.order)) ||
        (!client->session.multi && is(&request, "exec")))
        return take_local(route, is(&request, "reset"), argc, argv);
    address(route, &request);
    request.itinerary = router->map
                            ? routing_plan(router, request.entry, &request.order, request.txn)
                            : (struct itinerary){.run = route_no_map};
    return take_sound(route, &request, text);
}
