/* Commands that touch no key, and are for any one partition or for all. */
#include "router/links/feeds.h"
#include "router/routes/canvass.h"
#include "router/routes/local.h"
#include "router/routes/routines.h"

/* Gives nothing if it has failed. */
static struct bytes ask_hub(struct errand *errand, const struct order *order) {
    struct wire *wire = canvass_wire(errand, feeds_hub(errand->router), false);
    if (!wire)
        return BYTES("");
    wire_send(wire, order->argc, order->argv);
    struct bytes reply = errand_receive(errand, wire);
    if (reply.size == 0)
        steps_repeat_lost(errand, wire->remote);
    return reply.size > 0 && errand_accept(errand, wire, reply) ? reply : BYTES("");
}

void route_to_any(struct errand *errand, const struct order *order) {
    reply_raw(order->reply, ask_hub(errand, order));
}

static bool ask_all(struct errand *errand, const struct order *order, struct answers *answers) {
    return canvass_all(errand, order->argc, order->argv, answers) &&
           canvass_accept(errand, answers);
}

void route_to_all(struct errand *errand, const struct order *order) {
    struct answers answers;
    if (ask_all(errand, order, &answers))
        reply_raw(order->reply, answers.items[0].reply);
}

void route_lastsave(struct errand *errand, const struct order *order) {
    struct answers answers;
    if (!ask_all(errand, order, &answers))
        return;
    int64_t earliest = INT64_MAX;
    for (struct answer *answer = answers.items; answer != answers.end; answer++) {
        if (replies_integer(answer->reply) < earliest)
            earliest = replies_integer(answer->reply);
    }
    reply_integer(order->reply, earliest);
}

/* The directives about data, locks and scripts. */
static bool is_of_partitions(struct bytes name) {
    const struct directive *directive = directive_find(name);
    return directive && directive->offset >= offsetof(struct config, engine) &&
           directive->offset < offsetof(struct config, inert);
}

static size_t count_those_of_partitions(const struct order *order) {
    size_t count = 0;
    for (size_t i = 2; i < order->argc; i += 2)
        count += is_of_partitions(order->argv[i]);
    return count;
}

bool route_claims_config_set(const struct router *router, const struct order *order) {
    (void)router;
    return count_those_of_partitions(order) > 0;
}

bool route_claims_with_map(const struct router *router, const struct order *order) {
    (void)order;
    return router->map != NULL;
}

/* The router heeds some of those directives too. */
void route_to_all_and_self(struct errand *errand, const struct order *order) {
    struct answers answers;
    if (count_those_of_partitions(order) < (order->argc - 1) / 2)
        errand_fail(errand,
                    "ERR set the router's directives and the partitions' in separate calls");
    else if (ask_all(errand, order, &answers))
        reply_raw(order->reply, errand_run_locally(errand, order));
}

static struct bytes find_setting(struct bytes settings, struct bytes name) {
    for (struct bytes rest = replies_elements(settings); rest.size > 0;) {
        bool is_it = bytes_equal(replies_next(&rest), name);
        struct bytes value = replies_next(&rest);
        if (is_it)
            return value;
    }
    return BYTES("");
}

void route_config_get(struct errand *errand, const struct order *order) {
    struct bytes theirs = errand_ask(errand, feeds_hub(errand->router), order->argc, order->argv);
    struct bytes own = errand_run_locally(errand, order);
    struct bytes rest = replies_elements(own);
    reply_raw(order->reply, (struct bytes){own.data, own.size - rest.size});
    while (rest.size > 0) {
        struct bytes name = replies_next(&rest);
        struct bytes value = replies_next(&rest);
        struct bytes text = replies_text(name);
        bool is_theirs =
            is_of_partitions(text) || bytes_is(text, "appendonly") || bytes_is(text, "appendfsync");
        struct bytes their_value = is_theirs ? find_setting(theirs, name) : BYTES("");
        reply_raw(order->reply, name);
        reply_raw(order->reply, their_value.size > 0 ? their_value : value);
    }
}

void route_partition_of(struct errand *errand, const struct order *order) {
    reply_bulk(order->reply, router_owner(errand->router, order->argv[2])->name);
}

bool route_claims_tracking(const struct router *router, const struct order *order) {
    (void)router;
    return !bytes_is(order->argv[2], "off");
}
