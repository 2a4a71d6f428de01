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
