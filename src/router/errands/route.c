#include "router/errands/route.h"

#include "router/errands/errand.h"
#include "server/clients/client_limits.h"

#include <assert.h>

struct route *route_new(struct router *router, struct client *client) {
    struct route *route = memory_alloc(sizeof *route);
    *route = (struct route){router,          client,
                            route_take_news, .version = ++router->last_version,
                            .protocol = 2,   .is_own = !client};
    buffer_append(&route->user, BYTES("default on nopass ~* &* +@all"));
    return route;
}

void route_close_wires(struct route *route) {
    for (size_t i = 0; i < route->wire_count; i++) {
        wire_close(route->wires[i]);
        route->wires[i] = NULL;
    }
    route->relay = NULL;
}

void route_free(struct route *route) {
    route_close_wires(route);
    memory_free((void *)route->wires);
    buffer_free(&route->user);
    buffer_free(&route->severance);
    buffer_free(&route->watched);
    buffer_free(&route->relayed);
    memory_free(route);
}

struct wire *route_find_wire(const struct route *route, const struct remote *remote,
                             enum wire_kind kind) {
    assert(remote);
    size_t place = remote->number * WIRES_TO_EACH + kind;
    return place < route->wire_count ? route->wires[place] : NULL;
}

void route_take_news(struct wire *wire) {
    struct route *route = wire->owner;
    if (wire->is_lost) {
        route->has_lost_watches |= wire->has_watches;
        if (wire == route_find_wire(route, wire->remote, MAIN_WIRE) &&
            wire->remote == router_commit_point(route->router, route->txn))
            route_sever(route, wire->remote);
    }
    if (route->client && (route->errand || route->volley))
        client_enforce_memory_limit(route->client);
    if (route->errand)
        errand_wake(route->errand);
}

/* A partition never checks a password of the router's users. */
void route_describe_user(const struct acl_user *user, struct buffer *line) {
    struct buffer whole = {0};
    acl_user_describe(user, &whole);
    struct bytes rest = buffer_bytes(&whole);
    struct bytes word;
    line->size = 0;
    for (size_t place = 0; bytes_next_word(&rest, &word); place++) {
        if (place == 0 || (place > 1 && word.data[0] == '#'))
            continue;
        buffer_append(line, word);
        buffer_append_byte(line, ' ');
    }
    buffer_free(&whole);
}

static void describe_client(struct route *route) {
    const struct session *session = &route->client->session;
    route->protocol = session->reply.protocol;
    route->leaves_usage_alone = session->leaves_usage_alone;
    route->defaults = session->defaults;
    route_describe_user(session->user, &route->user);
    route->described_version = route->router->last_version;
}

static void tell(struct route *route, struct wire *wire) {
    struct router *router = route->router;
    if (route->client && (route->described_version < route->version ||
                          route->described_version < router->common_version))
        describe_client(route);
    const struct read_policy *defaults = &route->defaults;
    wire_send_and_ignore(
        wire, PART_WORDS("AS", NUMBER(router->map ? router->map->epoch : 0),
                         NUMBER(route->protocol), NUMBER(route->leaves_usage_alone),
                         NUMBER(defaults->level), NUMBER(defaults->lock),
                         defaults->has_lock_timeout ? NUMBER(defaults->lock_timeout) : BYTES(""),
                         buffer_bytes(&route->user)));
    wire->version = router->last_version;
}

struct wire *route_wire(struct route *route, struct remote *remote, enum wire_kind kind) {
    size_t place = remote->number * WIRES_TO_EACH + kind;
    if (place >= route->wire_count) {
        route->wires = memory_realloc((void *)route->wires, (place + 1) * sizeof(void *));
        while (route->wire_count <= place)
            route->wires[route->wire_count++] = NULL;
    }
    struct wire **wire = &route->wires[place];
    if (!*wire || (*wire)->is_lost) {
        wire_close(*wire);
        *wire = (route->is_own ? wire_open_own : wire_open)(remote, route->on_news, route);
    }
    if (!route_has_told(route, *wire))
        tell(route, *wire);
    return *wire;
}

static void show_txn(struct route *route) {
    if (route->client)
        route->client->session.has_distant_txn = route_is_in_txn(route);
}

void route_attach(struct route *route, uint64_t txn) {
    route->txn = txn;
    route->has_branches = false;
    route->severance.size = 0;
    route->severed_by = NULL;
    show_txn(route);
}

void route_detach(struct route *route) {
    route_attach(route, 0);
}

void route_sever(struct route *route, struct remote *lost) {
    if (route_is_severed(route))
        return;
    if (lost)
        buffer_printf(&route->severance,
                      "TXABORTED the transaction was aborted when partition %s was lost; roll back "
                      "and begin again",
                      lost->name.data);
    else
        buffer_printf(&route->severance,
                      "TXABORTED the transaction's BEGIN was refused; roll back");
    route->severed_by = lost;
    show_txn(route);
}

void route_lose_txn(struct route *route, uint64_t txn) {
    struct remote *home = router_commit_point(route->router, txn);
    if (!home)
        return;
    if (txn != route->txn) {
        /* Anybody can name any id, and only the commit point knows whose it is. */
        const struct viewer *viewer = route->client ? &route->client->session.user->viewer : NULL;
        if (viewer)
            remote_owe(home,
                       PART_WORDS("LOSE", NUMBER(txn), NUMBER(viewer->sees_all), viewer->user));
        return;
    }
    remote_owe(home, PART_WORDS("ABORT", NUMBER(txn), NUMBER(ABORT_PARTITION), BYTES("")));
    struct wire *wire = route_find_wire(route, home, MAIN_WIRE);
    if (wire) {
        route->has_lost_watches |= wire->has_watches;
        wire_drop(wire);
    }
    route_sever(route, home);
    route->severed_by = NULL;
}

void route_fail_txn(struct route *route, uint64_t txn, struct bytes error, bool always) {
    struct remote *home = router_commit_point(route->router, txn);
    if (!home || (txn == route->txn && route_is_severed(route)))
        return;
    if (home->connection)
        wire_send_and_ignore(route_wire(route, home, MAIN_WIRE),
                             PART_WORDS("FAIL", NUMBER(txn), NUMBER(always), error));
    else
        route_lose_txn(route, txn);
}

void route_unwatch(struct route *route) {
    for (size_t i = 0; i < route->wire_count && route->watched.size > 0; i++) {
        struct wire *wire = route->wires[i];
        if (wire && wire->has_watches) {
            wire_send_and_ignore(wire, PART_WORD("UNWATCH"));
            wire->has_watches = false;
        }
    }
    buffer_free(&route->watched);
    route->has_lost_watches = false;
}

void route_set_waiting(struct route *route, bool is_waiting) {
    struct client *client = route->client;
    if (!client || client->waits_elsewhere == is_waiting)
        return;
    client->waits_elsewhere = is_waiting;
    struct clients *clients = &client->server->clients;
    clients->waiting_elsewhere =
        is_waiting ? clients->waiting_elsewhere + 1 : clients->waiting_elsewhere - 1;
    if (!is_waiting || client->state != CLIENT_OPEN)
        return;
    client_schedule_flush(client);
    if (client->input.has_ended)
        membership_move(&client->work, &clients->runnable);
}

size_t route_count_replies(const struct client *client) {
    const struct route *route = client->route;
    if (!route->errand && route->relayed_count == 0)
        return 0;
    size_t sum = route->errand ? route->errand->reply_bytes : 0;
    for (size_t i = 0; i < route->wire_count; i++) {
        if (route->wires[i])
            sum += route->wires[i]->inbox.size - route->wires[i]->taken;
    }
    return sum;
}

void route_release_client(struct route *route) {
    struct client *client = route->client;
    if (!client || client->state != CLIENT_OPEN)
        return;
    client->is_held = false;
    if (client_unrun(client) > 0 || client->input.has_ended) {
        if (!client->work.queue)
            membership_move(&client->work, &client->server->clients.runnable);
    } else {
        client_schedule_flush(client);
    }
    client_enforce_output_limit(client);
    client_enforce_memory_limit(client);
}
