#include "router/links/feeds.h"

#include "base/codec.h"
#include "service/pubsub.h"

#include <event2/event.h>

/* Within this time all routers have found a partition that has come back. */
enum { SETTLING_MILLISECONDS = 1000 };

struct feed {
    struct wire *wire; /* NULL if there is none */
    int64_t settled_at;
    size_t owed;
    uint64_t confirmed;

    struct buffer queue; /* for each message its time, kind, topic, channel and text */
    size_t delivered;
    size_t ripe; /* the bytes of it that came in an earlier turn */
    struct membership waiting;
};

struct feeds {
    struct router *router;
    int64_t opened_at;
    uint64_t round;       /* counts changes of the subscriptions */
    struct chain waiting; /* those with messages */
    struct event next_turn;
    size_t count;
    struct feed by_number[MOST_PARTITIONS];
};

static void queue_message(struct feeds *feeds, struct feed *feed, struct bytes message) {
    struct bytes rest = replies_elements(message);
    for (int i = 0; i < 2; i++)
        encode_varint(&feed->queue, (uint64_t)replies_integer(replies_next(&rest)));
    for (int i = 0; i < 3; i++)
        encode_string(&feed->queue, replies_text(replies_next(&rest)));
    membership_move(&feed->waiting, &feeds->waiting);
}

static void take_news(struct wire *wire) {
    struct feed *feed = wire->owner;
    for (struct bytes reply; (reply = wire_take(wire)).size > 0;) {
        if (replies_is(reply, '*')) {
            queue_message(wire->remote->router->feeds, feed, reply);
        } else if (replies_is(reply, ':')) {
            feed->owed--;
            feed->confirmed = (uint64_t)replies_integer(reply);
        } else {
            wire_drop(wire);
        }
    }
}

static void tell(struct feed *feed, enum subscription_kind kind, struct bytes name, size_t count,
                 uint64_t round) {
    feed->owed++;
    wire_send(feed->wire, PART_WORDS("LISTEN", NUMBER(kind), name, NUMBER(count), NUMBER(round)));
}

static void on_audience(void *context, enum subscription_kind kind, struct bytes name,
                        size_t count) {
    const struct server *server = context;
    struct feeds *feeds = router_of(server)->feeds;
    feeds->round++;
    for (size_t i = 0; i < feeds->count; i++) {
        if (feeds->by_number[i].wire)
            tell(&feeds->by_number[i], kind, name, count, feeds->round);
    }
    if (server->service->running)
        client_of(server->service->running)->fence.round = feeds->round;
}

static void do_nothing(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what, (void)context;
}

void feeds_open(struct router *router) {
    struct feeds *feeds = router->feeds = memory_zalloc(sizeof *feeds);
    feeds->router = router;
    feeds->opened_at = router_now(router);
    event_assign(&feeds->next_turn, router->server->events, -1, 0, do_nothing, NULL);
    pubsub_observe(router->server->service->pubsub, on_audience, router->server);
}

void feeds_close(struct router *router) {
    struct feeds *feeds = router->feeds;
    pubsub_observe(router->server->service->pubsub, NULL, NULL);
    event_del(&feeds->next_turn);
    for (size_t i = 0; i < feeds->count; i++) {
        wire_close(feeds->by_number[i].wire);
        buffer_free(&feeds->by_number[i].queue);
    }
    memory_free(feeds);
}

struct roll_call {
    struct feed *feed;
    const struct pubsub *pubsub;
    enum subscription_kind kind;
};

static void tell_of_name(void *context, struct bytes name) {
    const struct roll_call *call = context;
    tell(call->feed, call->kind, name, pubsub_subscribers(call->pubsub, call->kind, name), 0);
}

/* One that was turned away is tried again now and then. */
static void reopen(struct feeds *feeds, struct feed *feed, struct remote *remote) {
    int64_t now = router_now(feeds->router);
    bool was_turned_away = feed->wire && feed->owed > 0 && feed->confirmed == 0 &&
                           now < feed->settled_at - SETTLING_MILLISECONDS + TICK_MILLISECONDS;
    if (!remote || !remote->connection || remote->has_resigned || was_turned_away)
        return;
    bool is_of_start = !feed->wire && now - feeds->opened_at < SETTLING_MILLISECONDS;
    wire_close(feed->wire);
    feed->wire = wire_open(remote, take_news, feed);
    feed->settled_at = is_of_start ? 0 : now + SETTLING_MILLISECONDS;
    feed->owed = feed->confirmed = 0;
    struct roll_call call = {feed, feeds->router->server->service->pubsub};
    for (call.kind = SUBSCRIBED_CHANNEL; call.kind <= SUBSCRIBED_SHARD; call.kind++)
        pubsub_each_name(call.pubsub, call.kind, tell_of_name, &call);
}

static struct decoder head_of(const struct feed *feed) {
    return (struct decoder){
        {feed->queue.data + feed->delivered, feed->queue.size - feed->delivered}};
}

/* NULL once no message is ripe. */
static struct feed *find_oldest(const struct feeds *feeds) {
    struct feed *oldest = NULL;
    uint64_t oldest_time = UINT64_MAX;
    bool has_ripe = false;
    CHAIN_EACH (feed, &feeds->waiting, struct feed, waiting.link) {
        struct decoder head = head_of(feed);
        uint64_t time = head.rest.size > 0 ? decode_varint(&head) : UINT64_MAX;
        has_ripe |= feed->delivered < feed->ripe;
        if (time < oldest_time) {
            oldest = feed;
            oldest_time = time;
        }
    }
    return has_ripe ? oldest : NULL;
}

/* A message waits for one turn. By then any that was published before it in another partition has
 * been read too, and they go by their times. */
static void deliver_ripe(struct feeds *feeds) {
    for (struct feed *feed; (feed = find_oldest(feeds));) {
        struct decoder message = head_of(feed);
        decode_varint(&message);
        uint64_t kind = decode_varint(&message);
        struct bytes topic = decode_string(&message);
        struct bytes channel = decode_string(&message);
        struct bytes text = decode_string(&message);
        feed->delivered = feed->queue.size - message.rest.size;
        if (kind <= SUBSCRIBED_SHARD)
            pubsub_pass_on(feeds->router->server->service, (enum subscription_kind)kind, topic,
                           channel, text);
    }
    CHAIN_EACH (feed, &feeds->waiting, struct feed, waiting.link) {
        if (feed->delivered == feed->queue.size) {
            buffer_reset(&feed->queue);
            membership_move(&feed->waiting, NULL);
        } else if (feed->delivered > 0) {
            buffer_consume(&feed->queue, feed->delivered);
        }
        feed->delivered = 0;
        feed->ripe = feed->queue.size;
    }
}

void feeds_deliver_all(struct router *router) {
    while (router->feeds->waiting.first)
        deliver_ripe(router->feeds);
}

void feeds_work(struct router *router) {
    struct feeds *feeds = router->feeds;
    uint64_t confirmed = feeds->round;
    feeds->count = router->map ? router->map->member_count : 0;
    for (size_t i = 0; i < feeds->count; i++) {
        struct feed *feed = &feeds->by_number[i];
        if (!feed->wire || feed->wire->is_lost)
            reopen(feeds, feed, router_remote(router, i));
        if (feed->wire && feed->owed > 0 && !feed->wire->is_lost &&
            !feed->wire->remote->is_silent && feed->confirmed < confirmed)
            confirmed = feed->confirmed;
    }
    if (confirmed > router->server->clients.confirmed)
        clients_confirm(&router->server->clients, confirmed);
    deliver_ripe(feeds);
    if (feeds->waiting.first)
        event_active(&feeds->next_turn, 0, 0);
}

struct remote *feeds_hub(struct router *router) {
    struct remote *unsettled = NULL;
    for (size_t i = 0; i < router->feeds->count; i++) {
        const struct feed *feed = &router->feeds->by_number[i];
        struct remote *remote = router_remote(router, i);
        if (!remote || !remote_is_ready(remote) || router->map->members[i].name.size == 0)
            continue;
        if (feed->settled_at <= router_now(router))
            return remote;
        unsettled = unsettled ? unsettled : remote;
    }
    return unsettled ? unsettled : remote_any(router);
}
