#include "router/routes/relay.h"

#include "base/clock.h"
#include "router/routes/routing.h"
#include "router/routes/volley.h"

enum { MOST_REQUESTS = 1024, MOST_BYTES = 1 << 20, NO_PLAIN_READ = SLOT_COUNT };

/* Comes before each request in `relayed`. */
struct receipt {
    size_t size;
    uint64_t txn;
    unsigned slot; /* of a plain read */
    bool commits;  /* it may change something for good */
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

/* It reads one key, outside any transaction, and takes no lock. */
static unsigned slot_of_plain_read(const struct order *order, uint64_t txn) {
    const struct command *command = order->command;
    const struct key_range *keys = command->keys;
    bool is_plain = txn == 0 && routing_only_reads_keys(command) && keys[0].first == 1 &&
                    (keys[0].last == 1 || order->argc == 2);
    return is_plain ? slot_of(order->argv[1]) : NO_PLAIN_READ;
}

static void begin_volley(struct route *route) {
    volley_begin(route, route->reads_began_at);
    struct receipt receipt;
    for (size_t at = route->answered; at < route->relayed.size;
         at += sizeof receipt + receipt.size) {
        memcpy(&receipt, route->relayed.data + at, sizeof receipt);
        volley_add(route->volley, route->relay, receipt.slot);
    }
}

/* NULL if the request has to wait. */
static struct wire *find_wire(struct route *route, struct remote *remote, bool commits,
                              bool is_plain_read) {
    if (!route->volley && has_room(route, remote, commits)) {
        if (relay_is_idle(route)) {
            route->relay = route_wire(route, remote, MAIN_WIRE);
            route->reads_began_at = is_plain_read ? clock_steady_nanoseconds() : 0;
        } else if (!is_plain_read) {
            route->reads_began_at = 0;
        }
        return route->relay;
    }
    if (!is_plain_read || relay_is_idle(route) || route->reads_began_at == 0 ||
        route->orderly_count > 0 || route->relayed_count >= MOST_VOLLEY_READS ||
        route->relayed.size - route->answered >= MOST_BYTES || !remote_is_ready(remote))
        return NULL;
    if (!route->volley && remote != route->relay->remote && route->relay_waits_since == 0)
        begin_volley(route);
    return route->volley ? volley_find_wire(route, remote) : NULL;
}

bool relay_send(struct route *route, struct remote *remote, const struct order *order,
                struct bytes text, uint64_t txn) {
    bool commits = txn == 0 && (order->command->flags & (COMMAND_WRITES | COMMAND_PUBLISHES));
    unsigned slot = slot_of_plain_read(order, txn);
    struct wire *wire =
        awaits_new_entries(order) ? NULL : find_wire(route, remote, commits, slot != NO_PLAIN_READ);
    if (!wire)
        return false;
    if (route->volley)
        volley_add(route->volley, wire, slot);
    route->orderly_count -= route->orderly_count > 0;
    struct buffer *relayed = &route->relayed;
    size_t start = relayed->size + sizeof(struct receipt);
    buffer_reserve(relayed, sizeof(struct receipt));
    relayed->size = start;
    if (text.size > 0)
        buffer_append(relayed, text);
    else
        request_encode(relayed, order->whole_argc, order->whole_argv);
    struct receipt receipt = {relayed->size - start, txn, slot, commits};
    memcpy(relayed->data + start - sizeof receipt, &receipt, sizeof receipt);
    wire_send_text(wire, (struct bytes){relayed->data + start, receipt.size});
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

static void pass_on(struct route *route, struct bytes reply) {
    take_receipt(route, &(struct bytes){0});
    reply_raw(&route->client->session.reply, reply);
    if (replies_is_error(reply))
        service_count_error(route->router->server->service, replies_text(reply));
}

static void finish_volley(struct route *route, enum volley_outcome outcome) {
    while (outcome == VOLLEY_IS_SOUND && !relay_is_idle(route))
        pass_on(route, volley_next_reply(route->volley));
    volley_end(route);
    route->orderly_count = route->relayed_count;
    if (!relay_is_idle(route))
        take_back(route, false);
    tidy(route);
    route_release_client(route);
}

static void take_replies(struct route *route, struct wire *wire) {
    struct bytes reply;
    while (!relay_is_idle(route) && (reply = wire_take(wire)).size > 0) {
        int64_t waited_since = route->relay_waits_since;
        route->relay_waits_since = 0;
        if (replies_is(reply, REFUSAL_MARK)) {
            wire->ignored += route->relayed_count - 1;
            wire->version = 0;
            route->waited_since = waited_since;
            take_back(route, false);
            return;
        }
        pass_on(route, reply);
    }
}

void relay_take_news(struct wire *wire) {
    struct route *route = wire->owner;
    route_take_news(wire);
    if (route->volley) {
        enum volley_outcome outcome = volley_take_news(route->volley, wire);
        if (outcome != VOLLEY_GOES_ON)
            finish_volley(route, outcome);
        return;
    }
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
