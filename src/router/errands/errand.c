#include "router/errands/errand.h"

#include "router/errands/fiber.h"
#include "server/clients/client_limits.h"

#include <assert.h>
#include <event2/event.h>

enum { MOST_SPARE_FIBERS = 256 };

struct kept {
    struct kept *next;
    size_t reply_bytes;
    max_align_t room[];
};

void *errand_alloc(struct errand *errand, size_t size) {
    struct kept *kept = memory_zalloc(sizeof *kept + size);
    kept->next = errand->kept;
    errand->kept = kept;
    return kept->room;
}

struct bytes errand_keep(struct errand *errand, struct bytes text) {
    char *room = errand_alloc(errand, text.size + 1);
    bytes_put(room, text);
    return (struct bytes){room, text.size};
}

void errand_forget_since(struct errand *errand, const struct kept *mark) {
    while (errand->kept != mark) {
        struct kept *kept = errand->kept;
        errand->kept = kept->next;
        errand->reply_bytes -= kept->reply_bytes;
        memory_free(kept);
    }
}

void errand_forget(struct errand *errand) {
    errand_forget_since(errand, NULL);
}

void errand_wake(struct errand *errand) {
    membership_move(&errand->ready, &errand->router->ready);
}

static void on_timer(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    struct errand *errand = context;
    server_read_clocks(errand->router->server);
    errand_wake(errand);
}

static void on_news_of_remote(struct remote_watcher *watcher) {
    struct errand *errand = CONTAINER_OF(watcher, struct errand, watcher);
    errand->has_news_of_remote = true;
    errand_wake(errand);
}

static void run(void *context) {
    struct errand *errand = context;
    errand->work(errand);
}

static struct fiber *borrow_fiber(struct router *router) {
    struct fiber *fiber = CHAIN_ITEM(router->spare_fibers.last, struct fiber, link);
    if (!fiber)
        return fiber_new();
    chain_remove(&router->spare_fibers, &fiber->link);
    router->spare_fiber_count--;
    return fiber;
}

struct errand *errand_start(struct route *route, void (*work)(struct errand *errand),
                            void (*after)(struct route *route)) {
    assert(!route->errand);
    struct router *router = route->router;
    if (!route->is_own && !router->spare_fibers.first && fibers_are_scarce())
        return NULL;
    struct fiber *fiber = borrow_fiber(router);
    if (!fiber)
        return NULL;
    struct errand *errand = memory_alloc(sizeof *errand);
    *errand = (struct errand){router, route,          work,
                              after,  .fiber = fiber, .watcher.wake = on_news_of_remote};
    fiber->run = run;
    fiber->context = route->errand = errand;
    evtimer_assign(&errand->timer, router->server->events, on_timer, errand);
    chain_append(&router->errands, &errand->link);
    errand_wake(errand);
    return errand;
}

static void end(struct errand *errand) {
    struct router *router = errand->router;
    struct route *route = errand->route;
    void (*after)(struct route *) = errand->after;
    if (router->spare_fiber_count < MOST_SPARE_FIBERS) {
        chain_append(&router->spare_fibers, &errand->fiber->link);
        router->spare_fiber_count++;
    } else {
        fiber_free(errand->fiber);
    }
    membership_move(&errand->ready, NULL);
    chain_remove(&router->errands, &errand->link);
    errand_forget(errand);
    buffer_free(&errand->error);
    buffer_free(&errand->visit.participants);
    buffer_free(&errand->visit.charter);
    memory_free(errand);
    route->errand = NULL;
    after(route);
}

void errands_run(struct router *router) {
    while (router->ready.first) {
        struct errand *errand = CHAIN_ITEM(router->ready.first, struct errand, ready.link);
        membership_move(&errand->ready, NULL);
        if (fiber_resume(errand->fiber))
            end(errand);
    }
}

void errands_finish(struct router *router) {
    while (router->errands.first) {
        CHAIN_EACH (errand, &router->errands, struct errand, link)
            errand_wake(errand);
        errands_run(router);
    }
    while (router->spare_fibers.first)
        fiber_free(borrow_fiber(router));
}

void errand_pause(struct errand *errand, int64_t milliseconds) {
    if (milliseconds >= 0)
        event_add(&errand->timer,
                  &(struct timeval){milliseconds / 1000, milliseconds % 1000 * 1000});
    fiber_yield(errand->fiber);
    if (milliseconds >= 0)
        event_del(&errand->timer);
}

void errand_sleep(struct errand *errand, int64_t milliseconds) {
    int64_t end = router_now(errand->router) + milliseconds;
    while (router_now(errand->router) < end && !errand_must_stop(errand))
        errand_pause(errand, end - router_now(errand->router));
}

void errand_await_news_of(struct errand *errand, struct remote *remote, int64_t milliseconds) {
    errand->has_news_of_remote = false;
    membership_move(&errand->watcher.place, &remote->watchers);
    errand_pause(errand, milliseconds);
    membership_move(&errand->watcher.place, NULL);
}

bool errand_reach(struct errand *errand, struct remote *remote, bool wants_proof) {
    if (wants_proof ? remote_is_fresh(remote) : remote_is_ready(remote))
        return true;
    int64_t since = remote_heard_at(remote);
    since = since > errand->route->arrived_at ? since : errand->route->arrived_at;
    int64_t began_at = router_now(errand->router);
    for (;;) {
        int64_t left = since + router_timeout(errand->router) - router_now(errand->router);
        if (left <= 0 || remote->is_retired || errand_must_stop(errand) ||
            (errand->is_attached && route_is_severed(errand->route)))
            return false;
        remote_ping(remote);
        /* The answer to an earlier ping may have lain unread while the router stood still. */
        bool may_be_stale = wants_proof && remote->pinged_at < began_at;
        errand_await_news_of(errand, remote, left);
        if (errand->has_news_of_remote &&
            (may_be_stale ? remote_is_fresh(remote) : remote_is_ready(remote)))
            return true;
    }
}

static void note_wait(struct errand *errand, struct wire *wire) {
    const struct visit *visit = &errand->visit;
    errand->has_waited = true;
    if (errand->is_abandoned && visit->wire) {
        wire_unblock(wire, true);
    } else if (errand->is_abandoned) {
        wire_hang_up(wire);
    } else if (errand->waiting_wire != wire) {
        errand->waiting_wire = wire;
        route_set_waiting(errand->route, true);
        if (visit->wire && visit->wire != wire && !visit->is_implicit)
            remote_note(visit->wire->remote, PART_WORDS("WAITING", NUMBER(visit->txn),
                                                        NUMBER(visit->number), NUMBER(wire->wait)));
    }
}

/* A short EXEC can ask for any amount, and none of it leaves before all has come. */
static struct bytes keep_reply(struct errand *errand, struct wire *wire, struct bytes reply) {
    reply = errand_keep(errand, reply);
    errand->kept->reply_bytes = reply.size;
    errand->reply_bytes += reply.size;
    size_t limit = (size_t)errand->router->server->config.output_limits[CLIENT_NORMAL].hard;
    if (!errand->order || limit == 0 || errand->reply_bytes <= limit)
        return reply;
    struct client *client = errand->route->client;
    if (client) {
        client->session.reply.overflowed = true;
        client_enforce_output_limit(client);
    }
    wire_drop(wire);
    route_take_news(wire);
    return reply;
}

struct bytes errand_receive(struct errand *errand, struct wire *wire) {
    bool is_side_wire = wire != route_find_wire(errand->route, wire->remote, MAIN_WIRE);
    struct bytes reply;
    while ((reply = wire_take(wire)).size == 0) {
        if (is_side_wire && wire->remote->is_silent)
            wire_drop(wire);
        else if (!is_side_wire && wire->wait != CHANNEL_RUNS)
            note_wait(errand, wire);
        if (wire->is_lost)
            break;
        if (is_side_wire)
            errand_await_news_of(errand, wire->remote, -1);
        else if (errand->attendant.attend && wire->wait != CHANNEL_RUNS)
            errand_pause(errand, errand->attendant.attend(errand->attendant.context, wire));
        else
            errand_pause(errand, -1);
    }
    errand->waiting_wire = NULL;
    route_set_waiting(errand->route, false);
    if (replies_is(reply, REFUSAL_MARK))
        wire->version = 0;
    return reply.size > 0 ? keep_reply(errand, wire, reply) : reply;
}

struct wire *errand_side_wire(struct errand *errand, struct remote *remote) {
    return remote && remote_is_ready(remote) ? route_wire(errand->route, remote, SIDE_WIRE) : NULL;
}

struct bytes errand_ask(struct errand *errand, struct remote *remote, size_t argc,
                        const struct bytes *argv) {
    struct wire *wire = errand_side_wire(errand, remote);
    if (!wire)
        return BYTES("");
    wire_send(wire, argc, argv);
    return errand_receive(errand, wire);
}

struct bytes *errand_ask_each(struct errand *errand, const struct bytes *chosen, size_t *count,
                              size_t argc, const struct bytes *argv) {
    *count = chosen ? chosen->size : errand->router->map->member_count;
    struct wire **wires = errand_alloc(errand, *count * sizeof(void *));
    struct bytes *replies = errand_alloc(errand, *count * sizeof *replies);
    for (size_t i = 0; i < *count; i++) {
        if (!chosen || chosen->data[i])
            wires[i] = errand_side_wire(errand, router_remote(errand->router, i));
        if (wires[i])
            wire_send(wires[i], argc, argv);
    }
    for (size_t i = 0; i < *count; i++) {
        if (wires[i])
            replies[i] = errand_receive(errand, wires[i]);
    }
    return replies;
}
