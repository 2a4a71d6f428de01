#include "router/routes/routing.h"

#include "router/links/feeds.h"
#include "router/routes/notices.h"
#include "router/routes/partitioned.h"
#include "router/routes/routines.h"
#include "router/spaces/spaces.h"
#include "session/dispatch.h"

#define LOCAL(command)                                                                             \
    { command, .is_local = true }
#define SCRIPT(command)                                                                            \
    { command, .run = route_keyless_script, .claims = route_claims_script }

static const struct routing table[] = {
    LOCAL("acl"),
    LOCAL("auth"),
    LOCAL("client"),
    LOCAL("command"),
    LOCAL("config"),
    LOCAL("discard"),
    LOCAL("echo"),
    LOCAL("hello"),
    LOCAL("latency"),
    LOCAL("memory|doctor"),
    LOCAL("memory|purge"),
    LOCAL("memory|stats"),
    LOCAL("module"),
    LOCAL("monitor"),
    LOCAL("multi"),
    LOCAL("ping"),
    LOCAL("quit"),
    LOCAL("reset"),
    LOCAL("role"),
    LOCAL("select"),
    LOCAL("shutdown"),
    LOCAL("slowlog"),
    LOCAL("time"),
    LOCAL("txspace.session"),
    LOCAL("unwatch"),
    {"info", .is_local = true, .run = route_info, .claims = route_claims_info},
    {"config|get", .is_local = true, .run = route_config_get, .claims = route_claims_with_map},
    {"config|set", .is_local = true, .run = route_to_all_and_self,
     .claims = route_claims_config_set},
    {"config|resetstat", .is_local = true, .run = route_to_all_and_self,
     .claims = route_claims_with_map},
    {"client|tracking", .is_local = true, .run = route_refused, .claims = route_claims_tracking},

    LOCAL("subscribe"),
    LOCAL("psubscribe"),
    LOCAL("ssubscribe"),
    LOCAL("unsubscribe"),
    LOCAL("punsubscribe"),
    LOCAL("sunsubscribe"),
    {"pubsub", .run = route_to_any},
    {"txspace.notify", .run = route_notify},
    {"txspace.unnotify", .run = route_unnotify},

    {"txspace.begin", .run = route_begin, .finally = route_finish_begin},
    {"txspace.commit", .run = route_commit},
    {"txspace.prepare", .run = route_prepare},
    {"txspace.rollback", .run = route_rollback},
    {"txspace.release", .run = route_release},
    {"txspace.lock", .run = route_lock},
    {"watch", .run = route_watch},
    {"exec", .run = route_exec, .finally = route_finish_exec},

    {"mget", .across = route_read_each},
    {"exists", .across = route_read_each},
    {"touch", .across = route_read_each},
    {"mset", .across = route_write_each},
    {"del", .across = route_write_each},
    {"unlink", .across = route_write_each},
    {"msetnx", .across = route_msetnx},
    {"txspace.takeany", .across = space_choose},
    {"blpop", .across = space_choose},
    {"brpop", .across = space_choose},
    {"lmpop", .across = space_choose},
    {"blmpop", .across = space_choose},
    {"zmpop", .across = space_choose},
    {"bzmpop", .across = space_choose},
    {"bzpopmin", .across = space_choose},
    {"bzpopmax", .across = space_choose},

    SCRIPT("eval"),
    SCRIPT("eval_ro"),
    SCRIPT("evalsha"),
    SCRIPT("evalsha_ro"),
    SCRIPT("fcall"),
    SCRIPT("fcall_ro"),
    {"script", .run = route_to_all},
    {"script|exists", .run = route_script_exists},
    {"script|kill", .run = route_to_busy},
    {"function", .run = route_change_functions},
    {"function|dump", .run = route_to_any},
    {"function|list", .run = route_to_any},
    {"function|kill", .run = route_to_busy},
    {"function|stats", .run = route_to_busy},

    {"keys", .run = route_keys},
    {"scan", .run = route_scan},
    {"dbsize", .run = route_dbsize},
    {"randomkey", .run = route_randomkey},
    {"flushall", .run = route_flush},
    {"flushdb", .run = route_flush},
    {"save", .run = route_to_all},
    {"bgsave", .run = route_to_all},
    {"bgrewriteaof", .run = route_to_all},
    {"lastsave", .run = route_lastsave},
    {"wait", .run = route_to_any},
    {"waitaof", .run = route_to_any},
    {"txspace.txns", .run = route_txns},
    {"txspace.locks", .run = route_locks},
    {"txspace.deadlocks", .run = route_deadlocks},
    {"txspace.partition|of", .run = route_partition_of},
    {"txspace.partition|list", .run = route_partition_list},
    {"txspace.partition|add", .run = route_partition_add},
    {"txspace.partition|remove", .run = route_partition_remove},
};

static const struct routing *find_row(const char *name, const struct routing *otherwise) {
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        if (strcmp(table[i].name, name) == 0)
            return &table[i];
    }
    return otherwise;
}

void routing_open(struct router *router) {
    static const struct routing by_keys = {""};
    static const struct routing help = LOCAL("");
    const struct registry *registry = router->server->service->registry;
    for (size_t i = 0; i < registry_count(registry); i++) {
        const struct registered_command *entry = registry_at(registry, i);
        const struct routing *row = find_row(entry->command->name, &by_keys);
        router->routings[entry->number] = row;
        for (size_t j = 0; j < entry->subcommand_count; j++) {
            const struct registered_command *sub = &entry->subcommands[j];
            bool is_help = j + 1 == entry->subcommand_count;
            router->routings[sub->number] = find_row(sub->command->name, is_help ? &help : row);
        }
    }
}

struct placement {
    const struct router *router;
    const struct order *order;
    struct remote *first; /* NULL if there is no key */
    unsigned slot;
    bool has_other_slot;
    bool has_other_partition;
};

static bool place_key(void *context, size_t position, enum key_use use) {
    (void)use;
    struct placement *placement = context;
    struct bytes name;
    if (!partitioned_locate(placement->router, placement->order, position, &name))
        return true;
    unsigned slot = slot_of(name);
    struct remote *owner = placement->router->by_number[placement->router->map->owners[slot]];
    if (!placement->first) {
        placement->first = owner;
        placement->slot = slot;
    }
    placement->has_other_slot |= slot != placement->slot;
    placement->has_other_partition = owner != placement->first;
    return !placement->has_other_partition;
}

static struct placement place(const struct router *router, const struct order *order) {
    struct placement placement = {router, order};
    command_each_key(order->command, order->argc, order->argv, place_key, &placement);
    return placement;
}

struct remote *routing_first_owner(const struct router *router, const struct order *order) {
    return router->map ? place(router, order).first : NULL;
}

struct listing {
    const struct bytes *argv;
    struct words *words;
};

static bool list_key(void *context, size_t position, enum key_use use) {
    (void)use;
    struct listing *listing = context;
    words_add(listing->words, listing->argv[position]);
    return true;
}

void routing_list_keys(const struct order *order, struct words *keys) {
    command_each_key(order->command, order->argc, order->argv, list_key,
                     &(struct listing){order->argv, keys});
}

void route_refused(struct errand *errand, const struct order *order) {
    errand_fail(errand, "ERR '%s' is not available through a router", order->command->name);
}

void route_crossslot(struct errand *errand, const struct order *order) {
    errand_fail(errand, "CROSSSLOT the keys of '%s' are in several slots; give them one {tag}",
                order->command->name);
}

void route_no_map(struct errand *errand, const struct order *order) {
    (void)order;
    errand_fail(errand,
                "UNAVAILABLE the router has yet to reach the partitions; its log names them");
}

/* It is about a transaction, or is malformed and only needs its error. */
static struct remote *choose_for_keyless(struct router *router, const struct order *order,
                                         uint64_t txn) {
    if (strcmp(order->command->name, "txspace.status") == 0)
        txn = txn_parse_id(order->argv[1]);
    struct remote *home = router_commit_point(router, txn);
    return home && !home->is_retired ? home : remote_any(router);
}

struct itinerary routing_plan(struct router *router, const struct registered_command *entry,
                              const struct order *order, uint64_t txn) {
    const struct routing *row = router->routings[entry->number];
    struct placement placement = place(router, order);
    routine *for_parts = partitioned_claim(router, order, placement.has_other_slot);
    if (for_parts)
        return (struct itinerary){.run = for_parts};
    if (routing_is_claimed(router, row, order))
        return (struct itinerary){.run = row->run};
    if (row->is_local)
        return (struct itinerary){.is_local = true};
    if (placement.has_other_slot && !row->across)
        return (struct itinerary){.run = route_crossslot};
    if (placement.has_other_partition)
        return (struct itinerary){.run = row->across};
    if (placement.first)
        return (struct itinerary){placement.first};
    if (order->command->flags & COMMAND_PUBLISHES) {
        struct remote *home = router_commit_point(router, txn);
        return (struct itinerary){home ? home : feeds_hub(router), .may_go_anywhere = true};
    }
    if (!(order->command->flags & COMMAND_CONTROL) && order->command->keys->first == 0)
        return (struct itinerary){.run = route_refused};
    return (struct itinerary){choose_for_keyless(router, order, txn)};
}

void route_as_planned(struct errand *errand, const struct order *order) {
    struct router *router = errand->router;
    const struct registered_command *entry =
        registry_find_request(router->server->service->registry, order->argc, order->argv);
    struct itinerary itinerary = routing_plan(router, entry, order, errand->txn);
    if (itinerary.run == route_crossslot && !partitioned_recheck(errand, order))
        return;
    if (errand->was_refused && order->command->runs_script && itinerary.run != route_crossslot &&
        !scripts_provide(errand, routing_first_owner(router, order), order, true))
        return;
    if (itinerary.run)
        itinerary.run(errand, order);
    else
        steps_forward(errand, itinerary.remote, order);
}
