/* One running router. It stands on a server that has no data, and whose engine is never started:
 * that gives it clients, users, settings, the command table and the clock. */
#pragma once

#include "router/links/atlas.h"
#include "server/clients/proxy.h"

struct router {
    struct proxy proxy;
    struct server *server;
    struct tls *tls;                           /* for partitions; or NULL */
    struct partition_map *map;                 /* NULL until the partitions have been found */
    struct chain remotes;                      /* those that have slots */
    struct chain outsiders;                    /* the other remotes */
    struct remote *by_number[MOST_PARTITIONS]; /* from its first slot until it has left */
    struct remote *known[MOST_PARTITIONS];     /* also before and after that */
    const struct routing *routings[MOST_COMMAND_NUMBERS]; /* by the command's number */
    struct event ticker;
    bool holds_clients; /* at first, until there is a map */
    bool has_failed;

    uint64_t last_wire;
    /* Counts changes of whatever AS tells a partition. */
    uint64_t last_version;
    uint64_t common_version; /* the latest that concerns all clients */
    uint64_t sweeps;         /* how often a partition has been lost or found */
    uint64_t highest_token;
    uint64_t
        descent_epoch; /* of its first map, or the latest with a slot that went to a lower number */
    size_t rotation;   /* for what may go to any partition */

    struct atlas atlas;

    struct feeds *feeds;
    struct chain open_volleys;

    struct chain errands;
    struct chain ready; /* errands */
    struct chain spare_fibers;
    size_t spare_fiber_count;
    struct errand *detective; /* looks for deadlocks */
    struct errand *mover;
    struct buffer scratch;
};

static inline struct router *router_of(const struct server *server) {
    return CONTAINER_OF(server->proxy, struct router, proxy);
}

/* Steady milliseconds. */
static inline int64_t router_now(const struct router *router) {
    return router->server->engine->steady;
}

static inline int64_t router_timeout(const struct router *router) {
    return router->server->config.router.timeout;
}

/* The partition with that number, or NULL. */
static inline struct remote *router_remote(const struct router *router, size_t number) {
    return number < MOST_PARTITIONS ? router->by_number[number] : NULL;
}

static inline struct remote *router_owner(const struct router *router, struct bytes key) {
    return router->by_number[router->map->owners[slot_of(key)]];
}

/* NULL if the id names no partition. It may be one that has left since the router started. */
static inline struct remote *router_commit_point(const struct router *router, uint64_t txn) {
    return txn != 0 && commit_point_of(txn) < MOST_PARTITIONS ? router->known[commit_point_of(txn)]
                                                              : NULL;
}

/* Logs why, and has the router exit with a failure. */
void router_give_up(struct router *router, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
