/* What a router keeps for one client: its wires to the partitions, and its transaction. A route
 * outlasts its client until what that began is finished. The router's own work has routes too. */
#pragma once

#include "router/links/wire.h"

/* The main wire has the client's attached transaction and its watches. The side wire has nothing
 * that lasts beyond one command, so it may be dropped at any time. So may the post wire, on which a
 * command waits for a match (router/spaces/vigil.h). */
enum wire_kind { MAIN_WIRE, SIDE_WIRE, POST_WIRE, WIRES_TO_EACH };

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the fields go by subject */
struct route {
    struct router *router;
    struct client *client; /* NULL if there is none, or no more */
    void (*on_news)(struct wire *wire);
    struct wire **wires; /* WIRES_TO_EACH for each partition's number; each may be NULL */
    size_t wire_count;
    struct errand *errand; /* the command in hand, or NULL */
    int64_t arrived_at;    /* steady; of the oldest request without a reply */
    bool is_leaving;
    bool is_own; /* it has never had a client */

    /* For AS. */
    uint64_t version;
    uint64_t described_version;
    int protocol;
    bool leaves_usage_alone;
    struct read_policy defaults;
    struct buffer user;

    /* The attached transaction. */
    uint64_t txn;              /* 0 if there is none, or if its BEGIN was refused */
    bool has_branches;         /* as far as this route knows */
    struct buffer severance;   /* if not empty, it is over, and its commands get this error */
    struct remote *severed_by; /* the partition whose loss did that, until the client is told */
    struct remote *habit;      /* the first partition that its latest transaction needed, or NULL */
    bool has_new_txn;          /* which has needed none yet */

    struct buffer watched;  /* the keys of its WATCH, each followed by its mark; as strings */
    uint64_t watched_epoch; /* under any other map the watches have to be taken up again */
    bool has_lost_watches;

    struct chain notices; /* see router/routes/notices.h */
    size_t notice_count;

    /* See router/routes/relay.h. */
    struct wire *relay;
    struct buffer relayed;
    size_t answered; /* the bytes of that which have their replies */
    size_t relayed_count;
    int64_t reads_began_at;    /* steady nanoseconds; 0 unless all of them are plain reads */
    struct volley *volley;     /* NULL unless they have gone to several partitions */
    size_t orderly_count;      /* so many of the next requests are not to be part of one */
    int64_t relay_waits_since; /* steady; 0 unless the oldest of them has had to wait */
    int64_t waited_since;      /* the same, of the next request, if that has been taken back */
    bool is_wary;              /* its next request is not to be relayed */
    bool has_asked_for_names;  /* of the request that it is about to queue */
};

/* Until `on_news` is changed, news of a wire only wakes its errand. */
struct route *route_new(struct router *router, struct client *client);
void route_free(struct route *route);

void route_close_wires(struct route *route);

/* Notes what the loss of a wire means, and wakes the errand. */
void route_take_news(struct wire *wire);

/* NULL if there is none. */
struct wire *route_find_wire(const struct route *route, const struct remote *remote,
                             enum wire_kind kind);

/* Opens it if there is none or it is lost, and brings its AS up to date. The partition is
 * connected, and the wire is owed no reply. */
struct wire *route_wire(struct route *route, struct remote *remote, enum wire_kind kind);

/* Makes `line` the name and rules of the user, as AS takes them. */
void route_describe_user(const struct acl_user *user, struct buffer *line);

/* Whether its AS is up to date. */
static inline bool route_has_told(const struct route *route, const struct wire *wire) {
    return wire->version >= route->version && wire->version >= route->router->common_version;
}

static inline bool route_is_severed(const struct route *route) {
    return route->severance.size > 0;
}

static inline bool route_is_in_txn(const struct route *route) {
    return route->txn != 0 || route_is_severed(route);
}

void route_attach(struct route *route, uint64_t txn);
void route_detach(struct route *route);

/* Ends the attached transaction, as its commit point is lost; with NULL, as BEGIN was refused. */
void route_sever(struct route *route, struct remote *lost);

/* Has an error that the commit point has not seen fail a transaction. The route is owed no reply.
 */
void route_fail_txn(struct route *route, uint64_t txn, struct bytes error, bool always);

/* Has a transaction aborted, since a command of it has met with the loss of its commit point. It
 * spares one that is not the client's to use. */
void route_lose_txn(struct route *route, uint64_t txn);

void route_unwatch(struct route *route);

/* For CLIENT LIST and INFO. */
void route_set_waiting(struct route *route, bool is_waiting);

/* For struct proxy. */
size_t route_count_replies(const struct client *client);

/* Lets its client go on, and has its replies sent. */
void route_release_client(struct route *route);
