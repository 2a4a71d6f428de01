/* Commands for all partitions, and about them. */
#include "router/routes/local.h"
#include "router/routes/routines.h"

/* One after the other, so it is not atomic. All reply the same. */
void route_to_all(struct errand *errand, const struct order *order) {
    if (errand->txn != 0 || errand->in_exec) {
        errand_fail(errand, "ERR '%s' cannot run in a transaction", order->command->name);
        return;
    }
    CHAIN_EACH (remote, &errand->router->remotes, struct remote, link) {
        if (!errand_reach(errand, remote, true)) {
            errand_fail_unavailable(errand, remote);
            return;
        }
    }
    struct bytes reply = {0};
    CHAIN_EACH (remote, &errand->router->remotes, struct remote, link) {
        if (!steps_run(errand, remote, order->argc, order->argv, &reply)) {
            errand->is_in_doubt |= errand_has_error(errand, "UNAVAILABLE");
            return;
        }
    }
    reply_raw(order->reply, reply);
}

/* The directives about data, locks and scripts. */
static size_t count_those_of_partitions(const struct order *order) {
    size_t count = 0;
    for (size_t i = 2; i < order->argc; i += 2) {
        const struct directive *directive = directive_find(order->argv[i]);
        count += directive && directive->offset >= offsetof(struct config, engine) &&
                 directive->offset < offsetof(struct config, inert);
    }
    return count;
}

bool route_claims_config_set(const struct router *router, const struct order *order) {
    (void)router;
    return count_those_of_partitions(order) > 0;
}

/* The router keeps the values too, for CONFIG GET. */
void route_config_set(struct errand *errand, const struct order *order) {
    if (count_those_of_partitions(order) < (order->argc - 1) / 2) {
        errand_fail(errand,
                    "ERR set the router's directives and the partitions' in separate calls");
        return;
    }
    route_to_all(errand, order);
    if (errand_is_well(errand))
        errand_run_locally(errand, order);
}

void route_partition_of(struct errand *errand, const struct order *order) {
    reply_bulk(order->reply, router_owner(errand->router, order->argv[2])->name);
}

static void reply_addresses(struct reply *reply, struct bytes addresses) {
    size_t mark = reply_mark(reply);
    size_t count = 0;
    for (struct bytes word; bytes_next_word(&addresses, &word); count++)
        reply_bulk(reply, word);
    reply_array_at(reply, mark, count);
}

void route_partition_list(struct errand *errand, const struct order *order) {
    struct reply *reply = order->reply;
    size_t count = 0;
    struct bytes *sizes = errand_ask_each(errand, NULL, &count, PART_WORD("SIZE"));
    const struct partition_map *map = errand->router->map;
    size_t mark = reply_mark(reply);
    size_t listed = 0;
    for (size_t i = 0; i < count; i++) {
        if (map->members[i].name.size == 0)
            continue;
        bool is_reachable = replies_is(sizes[i], ':');
        listed++;
        reply_map(reply, 6);
        reply_text(reply, "name");
        reply_bulk(reply, map->members[i].name);
        reply_text(reply, "addresses");
        reply_addresses(reply, errand->router->by_number[i]->addresses);
        reply_text(reply, "slots");
        reply_count(reply, map_count_slots(map, i));
        reply_text(reply, "keys");
        if (is_reachable)
            reply_raw(reply, sizes[i]);
        else
            reply_null(reply);
        reply_text(reply, "reachable");
        reply_integer(reply, is_reachable);
        reply_text(reply, "moving");
        reply_integer(reply, 0);
    }
    reply_array_at(reply, mark, listed);
}
