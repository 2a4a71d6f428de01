#include "router/routes/notices.h"

#include "router/routes/canvass.h"

struct notice {
    struct link link;
    uint64_t id;
    unsigned slot;
    uint64_t epoch; /* of the map under which it was last claimed */
    struct wire *wire;
};

static void drop_replies(struct wire *wire) {
    while (wire_take(wire).size > 0)
        continue;
}

/* The partition is connected. */
static void claim(struct notice *notice, struct remote *owner) {
    struct wire *old = notice->wire;
    if (!old || old->remote != owner)
        notice->wire = wire_open(owner, drop_replies, NULL);
    wire_send(notice->wire, PART_WORDS("CLAIM", NUMBER(notice->id)));
    if (old != notice->wire)
        wire_close(old);
}

static void drop(struct route *route, struct notice *notice) {
    wire_close(notice->wire);
    chain_remove(&route->notices, &notice->link);
    route->notice_count--;
    memory_free(notice);
}

void route_notify(struct errand *errand, const struct order *order) {
    struct route *route = errand->route;
    struct remote *owner = router_owner(errand->router, order->argv[1]);
    if (route->notice_count >= (uint64_t)errand->router->server->config.service.max_registrations) {
        errand_fail(errand, "ERR this connection has max-registrations already; UNNOTIFY some");
        return;
    }
    struct bytes reply;
    if (!steps_run(errand, owner, order->argc, order->argv, &reply))
        return;
    reply_raw(order->reply, reply);
    if (protocol_has_option(order->argc - 2, order->argv + 2, "lease"))
        return;
    struct notice *notice = memory_alloc(sizeof *notice);
    *notice = (struct notice){.slot = slot_of(order->argv[1]), .epoch = errand->epoch};
    number_parse_uint(replies_text(reply), &notice->id);
    chain_append(&route->notices, &notice->link);
    route->notice_count++;
    if (owner->connection)
        claim(notice, owner);
}

static void forget(struct router *router, uint64_t id) {
    CHAIN_EACH (client, &router->server->clients.all, struct client, link) {
        if (!client->route)
            continue;
        CHAIN_EACH (notice, &client->route->notices, struct notice, link) {
            if (notice->id == id)
                drop(client->route, notice);
        }
    }
}

/* Partitions that it has moved from may still have a copy. */
void route_unnotify(struct errand *errand, const struct order *order) {
    struct answers answers;
    uint64_t id = 0;
    if (!canvass_reachable(errand, order->argc, order->argv, &answers) ||
        (canvass_sum(&answers) == 0 && (!canvass_all(errand, order->argc, order->argv, &answers) ||
                                        !canvass_accept(errand, &answers))))
        return;
    bool has_ended = canvass_sum(&answers) > 0;
    if (has_ended && number_parse_uint(order->argv[1], &id))
        forget(errand->router, id);
    reply_integer(order->reply, has_ended);
}

void notices_tend(struct route *route) {
    const struct partition_map *map = route->router->map;
    CHAIN_EACH (notice, &route->notices, struct notice, link) {
        struct remote *owner = route->router->by_number[map->owners[notice->slot]];
        if (!owner->connection || !notice->wire ||
            (notice->wire->is_lost && notice->wire->remote == owner)) {
            client_finish(route->client);
        } else if (notice->epoch != map->epoch) {
            claim(notice, owner);
            notice->epoch = map->epoch;
        }
    }
}

void notices_end(struct route *route) {
    CHAIN_EACH (notice, &route->notices, struct notice, link)
        drop(route, notice);
}

struct buffer notices_list_users(const struct router *router) {
    const struct acl *acl = &router->server->service->acl;
    struct buffer listed = {0};
    struct buffer line = {0};
    for (size_t i = 0; i < acl->count; i++) {
        route_describe_user(acl->users[i], &line);
        encode_string(&listed, acl->users[i]->name);
        encode_string(&listed, buffer_bytes(&line));
    }
    buffer_free(&line);
    return listed;
}

void notices_revoke(struct router *router, struct buffer *listed) {
    struct buffer line = {0};
    for (struct decoder list = {buffer_bytes(listed)}; list.rest.size > 0;) {
        struct bytes name = decode_string(&list);
        const struct acl_user *user = acl_find(&router->server->service->acl, name);
        line.size = 0;
        if (user)
            route_describe_user(user, &line);
        else
            buffer_append(&line, name); /* without rules, it may do nothing */
        if (bytes_equal(decode_string(&list), buffer_bytes(&line)))
            continue;
        CHAIN_EACH (remote, &router->remotes, struct remote, link)
            remote_owe(remote, PART_WORDS("REVOKE", buffer_bytes(&line)));
        CHAIN_EACH (remote, &router->outsiders, struct remote, link)
            remote_note(remote, PART_WORDS("REVOKE", buffer_bytes(&line)));
    }
    buffer_free(&line);
    buffer_free(listed);
}
