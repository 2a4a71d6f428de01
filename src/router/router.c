#include "router/router.h"

#include "router/links/feeds.h"
#include "router/routes/front.h"
#include "router/routes/notices.h"
#include "router/routes/parting.h"
#include "router/routes/routines.h"
#include "router/routes/volley.h"
#include "router/upkeep/upkeep.h"

#include <event2/event.h>

static const char usage[] =
    "Usage: txspace-router [file.conf] --partition name address ... [--directive value ...]\n"
    "       txspace-router --help | --version\n"
    "\n"
    "Makes several txspace servers or groups look like one server. It stores nothing.\n"
    "\n"
    "Example:\n"
    "  txspace-router --port 7000 --partition a 127.0.0.1:7001 --partition b 127.0.0.1:7002\n"
    "\n"
    "It takes the server's directives. Those about data, locks and scripts are the partitions'\n"
    "own, and have no effect here. Defaults are in parentheses.\n";

static const char *configure(struct config *config) {
    if (!*config->router.partitions)
        return "name the partitions, each with --partition name host:port";
    if (*config->raft.address || config_names_source(config) || *config->import_rdb ||
        *config->import_aof)
        return "a router has no data, so it cannot be in a group, follow a Redis or import";
    config->databases = 1;
    config->appendonly = false;
    return NULL;
}

static void add_listed(struct router *router, struct bytes listed, size_t place) {
    struct bytes name = {0};
    bytes_next_word(&listed, &name);
    struct buffer addresses = {0};
    struct address address;
    for (struct bytes word; bytes_next_word(&listed, &word);) {
        if (!address_parse(&address, word))
            router_give_up(router, "partition %.*s: '%.*s' is not host:port", BYTES_SHOWN(name),
                           BYTES_SHOWN(word));
        buffer_printf(&addresses, "%s%.*s", addresses.size > 0 ? " " : "", (int)word.size,
                      word.data);
    }
    if (!map_is_name(name))
        router_give_up(router,
                       "a partition's name is up to %d letters, digits and - _ . and not '%.*s'",
                       LONGEST_PARTITION_NAME, BYTES_SHOWN(name));
    else if (addresses.size == 0)
        router_give_up(router, "partition %.*s has no address", BYTES_SHOWN(name));
    else if (remote_find(router, name))
        router_give_up(router, "partition %.*s is listed twice", BYTES_SHOWN(name));
    else if (place >= MOST_PARTITIONS)
        router_give_up(router, "there may be %d partitions", MOST_PARTITIONS);
    if (!router->has_failed)
        remote_new(router, name, buffer_bytes(&addresses))->number = place;
    buffer_free(&addresses);
}

static void read_list(struct router *router) {
    const char *rest = router->server->config.router.partitions;
    for (size_t place = 0; *rest; place++) {
        size_t size = strcspn(rest, ",");
        add_listed(router, (struct bytes){rest, size}, place);
        rest += size + (rest[size] == ',');
    }
}

static void on_tick(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    struct router *router = context;
    server_read_clocks(router->server);
    CHAIN_EACH (remote, &router->remotes, struct remote, link)
        remote_tick(remote);
    CHAIN_EACH (remote, &router->outsiders, struct remote, link)
        remote_tick(remote);
    CHAIN_EACH (client, &router->server->clients.all, struct client, link) {
        if (client->route)
            notices_tend(client->route);
        /* Replies are gathered while a pipeline runs, but not for long. */
        if (client->is_held && client_unsent(client) > 0)
            client_schedule_flush(client);
    }
}

static void work(struct server *server) {
    feeds_work(router_of(server));
    errands_run(router_of(server));
}

/* A failed write wakes errands, which may have more to send. */
static void flush(struct server *server) {
    struct router *router = router_of(server);
    volleys_close(router);
    do {
        errands_run(router);
        CHAIN_EACH (remote, &router->remotes, struct remote, link)
            remote_flush(remote);
        CHAIN_EACH (remote, &router->outsiders, struct remote, link)
            remote_flush(remote);
    } while (router->ready.first);
}

static bool open_router(struct server *server) {
    struct router *router = memory_zalloc(sizeof *router);
    router->proxy = (struct proxy){front_take,     front_has_caught_up,   parting_lets_go,
                                   parting_on_end, parting_unblock,       work,
                                   flush,          reports_write_metrics, route_count_replies};
    router->server = server;
    router->holds_clients = true;
    server->proxy = &router->proxy;
    feeds_open(router);
    event_assign(&router->ticker, server->events, -1, EV_PERSIST, on_tick, router);
    event_add(&router->ticker, &(struct timeval){.tv_usec = TICK_MILLISECONDS * 1000L});
    if (server->config.router.uses_tls) {
        router->tls = tls_open_for_dialing(&server->config.tls);
        if (!router->tls)
            return false;
    }
    routing_open(router);
    read_list(router);
    router->detective = upkeep_start(router, detective_run, NULL);
    router->mover = upkeep_start(router, mover_run, NULL);
    upkeep_start(router, founding_run, NULL);
    return !router->has_failed;
}

/* The partitions go first, so that to them the router has died, and no client has left. */
static bool close_router(struct server *server) {
    struct router *router = router_of(server);
    server->is_stopping = true;
    event_del(&router->ticker);
    CHAIN_EACH (remote, &router->outsiders, struct remote, link)
        remote_set_outside(remote, false);
    CHAIN_EACH (remote, &router->remotes, struct remote, link)
        remote_disconnect(remote, BYTES("the router stops"));
    errands_finish(router);
    clients_close_all(server, true);
    feeds_close(router);
    CHAIN_EACH (remote, &router->remotes, struct remote, link)
        remote_free(remote);
    bool is_well = !router->has_failed;
    server->proxy = NULL;
    map_free(router->map);
    tls_close(router->tls);
    atlas_clear(&router->atlas);
    buffer_free(&router->scratch);
    memory_free(router);
    return is_well;
}

const struct launchable router_program = {"txspace-router", usage, configure, open_router,
                                          close_router};
