/* How each command is routed: the table, and where a request's keys are. */
#pragma once

#include "router/errands/steps.h"

/* A command without a row goes to the partition of its keys, and is refused if it can have none.
 * A row for a command stands for its subcommands too, unless they have their own. */
struct routing {
    const char *name;
    bool is_local; /* the router's own server runs it */
    routine *run;  /* does all of it; with `claims`, only for the requests that it claims */
    routine
        *across; /* is for keys in several partitions; without it, several slots are CROSSSLOT */
    bool (*claims)(const struct router *router, const struct order *order);
    /* Follows the reply, whatever that is. */
    void (*finally)(struct errand *errand, const struct order *order);
};

static inline bool routing_is_claimed(const struct router *router, const struct routing *row,
                                      const struct order *order) {
    return row->run && (!row->claims || row->claims(router, order));
}

/* Fills in the router's `routings`. */
void routing_open(struct router *router);

/* What is to be done with one request: exactly one of the three is set. */
struct itinerary {
    struct remote *remote; /* it is passed on there */
    routine *run;
    bool is_local;
    bool may_go_anywhere; /* besides: any other partition would do too */
};

/* There is a map, and the order has the right arity. `txn` is the one that it is addressed to. */
struct itinerary routing_plan(struct router *router, const struct registered_command *entry,
                              const struct order *order, uint64_t txn);

/* The partition of the order's first key, or NULL. */
struct remote *routing_first_owner(const struct router *router, const struct order *order);

/* Routines that only fail. */
void route_refused(struct errand *errand, const struct order *order);
void route_crossslot(struct errand *errand, const struct order *order);
void route_no_map(struct errand *errand, const struct order *order);

/* Plans the order by the map as it is now, and does it. It is not local. */
void route_as_planned(struct errand *errand, const struct order *order);

/* Adds the keys that the order names. */
void routing_list_keys(const struct order *order, struct words *keys);

/* Whether it reads just the keys that it names, and outside a transaction takes no lock. */
static inline bool routing_only_reads_keys(const struct command *command) {
    unsigned others = COMMAND_WRITES | COMMAND_BLOCKS | COMMAND_OWN_LOCKS | COMMAND_RUNS_SCRIPT;
    return (command->flags & (COMMAND_READS | others)) == COMMAND_READS &&
           command->keys[0].first != 0 && command->keys[1].first == 0;
}
