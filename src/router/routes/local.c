#include "router/routes/local.h"

#include "router/routes/notices.h"
#include "session/dispatch.h"
#include "session/multi.h"

static bool is_usage_error(struct bytes error) {
    struct bytes usage = BYTES("; usage: ");
    return memmem(error.data, error.size, usage.data, usage.size) != NULL;
}

void route_fail_txns(struct route *route, const struct command *command, size_t argc,
                     const struct bytes *argv, struct bytes error) {
    size_t position = command && command->find_txn ? command->find_txn(argc, argv) : 0;
    route_fail_txn(route, position != 0 ? txn_parse_id(argv[position]) : route->txn, error, false);
    if (position != 0 || (command && !is_usage_error(error)))
        return;
    for (size_t i = 1; i + 1 < argc; i++) {
        if (bytes_is(argv[i], "txn"))
            route_fail_txn(route, txn_parse_id(argv[i + 1]), error, false);
    }
}

static void note_changes(struct route *route, struct bytes name, bool was_in_multi) {
    struct router *router = route->router;
    if (bytes_is(name, "acl") || bytes_is(name, "config"))
        router->common_version = ++router->last_version;
    else if (bytes_is(name, "auth") || bytes_is(name, "hello") || bytes_is(name, "reset") ||
             bytes_is(name, "client") || bytes_is(name, "txspace.session"))
        route->version = ++router->last_version;
    if (!route->client->session.multi && (was_in_multi || bytes_is(name, "unwatch")))
        route_unwatch(route);
}

static bool may_change_users(const struct client *client, size_t argc, const struct bytes *argv) {
    return argc > 1 && bytes_is(argv[0], "acl") && !client_must_log_in(client) &&
           (bytes_is(argv[1], "setuser") || bytes_is(argv[1], "deluser") ||
            bytes_is(argv[1], "load"));
}

void route_run_locally(struct route *route, size_t argc, const struct bytes *argv) {
    struct session *session = &route->client->session;
    bool was_in_multi = session->multi != NULL;
    bool is_muted = session->is_muted;
    /* The error of a muted request is needed here too. */
    session->is_muted = is_muted && bytes_is(argv[0], "client");
    session->service->engine->options.maxmemory = 0; /* that limit is for the partitions' data */
    size_t mark = reply_mark(&session->reply);
    struct buffer users = {0};
    if (may_change_users(route->client, argc, argv))
        users = notices_list_users(route->router);
    session_run(session, argc, argv);
    if (users.size > 0)
        notices_revoke(route->router, &users);
    note_changes(route, argv[0], was_in_multi);
    struct bytes error = dispatch_error_at(&session->reply, mark);
    if (error.size > 0 && !client_must_log_in(route->client))
        route_fail_txns(route, session->last_command, argc, argv, error);
    /* A BEGIN that was refused has left this. */
    if (session->attached && route->txn != 0)
        route_fail_txn(route, route->txn, error, true);
    else if (session->attached)
        route_sever(route, NULL);
    session_detach(session);
    if (is_muted && !bytes_is(argv[0], "client") && !bytes_is(argv[0], "reset"))
        reply_rewind(&session->reply, mark);
}

struct bytes errand_run_locally(struct errand *errand, const struct order *order) {
    struct route *route = errand->route;
    if (!route->client || route->client->state != CLIENT_OPEN)
        return BYTES("_\r\n");
    struct session *session = &route->client->session;
    size_t mark = reply_mark(&session->reply);
    multi_discard(session);
    route_run_locally(route, order->argc, order->argv);
    struct bytes reply = errand_keep(errand, (struct bytes){session->reply.buffer.data + mark,
                                                            reply_mark(&session->reply) - mark});
    reply_rewind(&session->reply, mark);
    return reply;
}
