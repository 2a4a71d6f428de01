#include "router/routes/relay.h"

enum { MOST_REQUESTS = 1024, MOST_BYTES = 1 << 20 };

/* Comes before each request in `relayed`. */
struct receipt {
    size_t size;
    uint64_t txn;
    bool commits; /* it may change something for good */
};

static bool has_room(const struct route *route, const struct remote *remote, bool commits) {
    if (relay_is_idle(route))
        return !route->is_wary && (commits ? remote_is_fresh(remote) : remote_is_ready(remote));
    return route->relay->remote == remote && remote_is_ready(remote) &&
           route_has_told(route, route->relay) && route->relayed_count < MOST_REQUESTS &&
           route->relayed.size - route->answered < MOST_BYTES;
}

/* Only an errand can carry over what `$` means, if the slot moves. */
static bool awaits_new_entries(const struct order *order) {
    if (!(order->command->flags & COMMAND_BLOCKS) || strcmp(order->command->name, "xread") != 0)
        return false;
    for (size_t i = 1; i < order->argc; i++) {
        if (bytes_is(order->argv[i], "$"))
            return true;
    }
    return false;
}

bool relay_send(struct route *route, struct remote *remote, const struct order *order,
                struct bytes text, uint64_t txn) {
    bool commits = txn == 0 && (order->command->flags & (COMMAND_WRITES | COMMAND_PUBLISHES));
    if (!has_room(route, remote, commits) || awaits_new_entries(order))
        return false;
    if (relay_is_idle(route))
        route->relay = route_wire(route, remote, MAIN_WIRE);
    struct buffer *relayed = &route->relayed;
    size_t start = relayed->size + sizeof(struct receipt);
    buffer_reserve(relayed, sizeof(struct receipt));
    relayed->size = start;
    if (text.size > 0)
        buffer_append(relayed, text);
    else
        request_encode(relayed, order->whole_argc, order->whole_argv);
    struct receipt receipt = {relayed->size - start, txn, commits};
    memcpy(relayed->data + start - sizeof receipt, &receipt, sizeof receipt);
    wire_send_text(route->relay, (struct bytes){relayed->data + start, receipt.size});
    route->relayed_count++;
    return true;
}

/* Takes the oldest off the list. `request` lasts until `tidy`. */
static struct receipt take_receipt(struct route *route, struct bytes *request) {
    struct receipt receipt;
    memcpy(&receipt, route->relayed.data + route->answered, sizeof receipt);
    *request = (struct bytes){route->relayed.data + route->answered + sizeof receipt, receipt.size};
    route->answered += sizeof receipt + receipt.size;
    route->relayed_count--;
    return receipt;
}

static void tidy(struct route *route) {
    if (relay_is_idle(route))
        buffer_reset(&route->relayed);
    else if (route->answered > route->relayed.size / 2)
        buffer_consume(&route->relayed, route->answered);
    else
        return;
    route->answered = 0;
}

/* Unless it is sure that none has run, a request that commits leaves the client in doubt, and one
 * in a transaction loses that. */
static void take_back(struct route *route, bool may_have_run) {
    struct client *client = route->client;
    struct buffer input = {0};
    while (!relay_is_idle(route)) {
        struct bytes request;
        struct receipt receipt = take_receipt(route, &request);
        buffer_append(&input, request);
        if (may_have_run && receipt.commits)
            client_finish(client);
        else if (may_have_run && receipt.txn != route->txn)
            route_lose_txn(route, receipt.txn);
    }
    if (client_unrun(client) > 0)
        buffer_append(&input, (struct bytes){client->input.buffer.data + client->input.done,
                                             client_unrun(client)});
    buffer_free(&client->input.buffer);
    client->input = (struct client_input){input, .has_ended = client->input.has_ended};
    route->is_wary = true;
}

static void take_replies(struct route *route, struct wire *wire) {
    struct bytes reply;
    while (!relay_is_idle(route) && (reply = wire_take(wire)).size > 0) {
        int64_t waited_since = route->relay_waits_since;
        bool has_resigned = waited_since != 0 && bytes_start_with(reply, BYTES(RESIGNATION_ERROR));
        route->relay_waits_since = 0;
        if (replies_is(reply, REFUSAL_MARK) || has_resigned) {
            wire->ignored += route->relayed_count - 1;
            wire->version = 0;
            route->waited_since = waited_since;
            take_back(route, false);
            return;
        }
        take_receipt(route, &(struct bytes){0});
        reply_raw(&route->client->session.reply, reply);
        if (replies_is_error(reply))
            service_count_error(route->router->server->service, replies_text(reply));
    }
}

void relay_take_news(struct wire *wire) {
    struct route *route = wire->owner;
    route_take_news(wire);
    if (wire != route->relay || relay_is_idle(route)) {
        if (!route->errand && wire->ignored > 0)
            wire_take(wire);
        return;
    }
    take_replies(route, wire);
    if (wire->is_lost && !relay_is_idle(route)) {
        route->waited_since = route->relay_waits_since;
        route->relay_waits_since = 0;
        take_back(route, true);
    }
    tidy(route);
    if (wire->wait != CHANNEL_RUNS && route->relay_waits_since == 0)
        route->relay_waits_since = router_now(route->router);
    route_set_waiting(route, wire->wait != CHANNEL_RUNS);
    route_release_client(route);
}
