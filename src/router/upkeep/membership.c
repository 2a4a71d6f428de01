/* TXSPACE.PARTITION LIST, ADD and REMOVE. The last two only make the map that begins a move. */
#include "partition/plan.h"
#include "router/errands/outcome.h"
#include "router/routes/routines.h"
#include "router/upkeep/upkeep.h"

/* Another router may just have changed it. */
static void refresh_map(struct errand *errand) {
    size_t count = 0;
    struct bytes *replies = errand_ask_each(errand, NULL, &count, PART_WORD("HELLO"));
    for (size_t i = 0; i < count; i++)
        upkeep_adopt_map(errand->router, map_decode(hello_of(replies[i]).map));
}

static void reply_addresses(struct reply *reply, struct bytes addresses) {
    size_t mark = reply_mark(reply);
    size_t count = 0;
    for (struct bytes word; bytes_next_word(&addresses, &word); count++)
        reply_bulk(reply, word);
    reply_array_at(reply, mark, count);
}

static void reply_member(struct reply *reply, const struct router *router, size_t number,
                         struct bytes size) {
    const struct remote *remote = router->known[number];
    bool is_reachable = replies_is(size, ':') || (remote->is_on_trial && remote_is_ready(remote));
    reply_map(reply, 6);
    reply_text(reply, "name");
    reply_bulk(reply, remote->name);
    reply_text(reply, "addresses");
    reply_addresses(reply, remote->addresses);
    reply_text(reply, "slots");
    reply_count(reply, router->map->members[number].slots);
    reply_text(reply, "keys");
    if (is_reachable)
        reply_integer(reply, replies_integer(size));
    else
        reply_null(reply);
    reply_text(reply, "reachable");
    reply_integer(reply, is_reachable);
    reply_text(reply, "moving");
    reply_integer(reply, router->map->move != MOVE_NONE);
}

void route_partition_list(struct errand *errand, const struct order *order) {
    refresh_map(errand);
    const struct router *router = errand->router;
    uint64_t epoch = router->map->epoch;
    size_t count = 0;
    struct bytes *sizes = errand_ask_each(errand, NULL, &count, PART_WORD("SIZE"));
    errand->must_restart = router->map->epoch != epoch;
    size_t mark = reply_mark(order->reply);
    size_t listed = 0;
    for (size_t i = 0; i < count; i++) {
        if (map_has_lost(router->map, i))
            continue;
        reply_member(order->reply, router, i, sizes[i]);
        listed++;
    }
    reply_array_at(order->reply, mark, listed);
}

static bool check_at_rest(struct errand *errand) {
    const struct partition_map *map = errand->router->map;
    return map->move == MOVE_NONE ||
           errand_fail(errand, "ERR partition %s is being %s; wait until LIST shows nothing moving",
                       map->members[map->subject].known_as.data,
                       map->move == MOVE_ADDS ? "added" : "removed");
}

/* Takes over `next`, which follows the router's map. Of two such, the decider takes only one. */
static void propose(struct errand *errand, const struct order *order, struct partition_map *next) {
    struct router *router = errand->router;
    struct remote *decider = router->known[plan_decider(router->map)];
    struct bytes map = upkeep_encode_map(errand, next);
    map_free(next);
    if (!errand_reach(errand, decider, true)) {
        errand_fail_unavailable(errand, decider);
        return;
    }
    struct wire *wire = route_wire(errand->route, decider, MAIN_WIRE);
    wire_send(wire, PART_WORDS("PLAN", map));
    struct bytes reply = errand_receive(errand, wire);
    errand->is_in_doubt = reply.size == 0;
    if (errand->is_in_doubt || !errand_accept(errand, wire, reply))
        return;
    upkeep_adopt_map(router, map_decode(map));
    reply_ok(order->reply);
}

static bool check_server(struct errand *errand, struct bytes addresses, struct bytes reply) {
    struct hello hello = hello_of(reply);
    struct partition_map *map = map_decode(hello.map);
    if (map && !map_is_of_same_whole(map, errand->router->map))
        errand_fail(errand, "ERR %s belongs to another set of partitions", addresses.data);
    else if (map && map_has_lost(errand->router->map, hello.number))
        errand_fail(errand,
                    "ERR %s has been partition %.*s; start it with an empty directory first",
                    addresses.data, BYTES_SHOWN(hello.name));
    else if (map)
        errand_fail(errand, "ERR %s is partition %.*s already", addresses.data,
                    BYTES_SHOWN(hello.name));
    else if (hello.objection.size > 0)
        errand_fail(errand, "ERR %s cannot be a partition: %.*s", addresses.data,
                    (int)hello.objection.size, hello.objection.data);
    else if (hello.holds_anything)
        errand_fail(errand, "ERR %s has data; only an empty server can be added", addresses.data);
    map_free(map);
    return errand_is_well(errand);
}

static bool examine(struct errand *errand, struct bytes name, struct bytes addresses) {
    struct remote *remote = remote_new(errand->router, name, addresses);
    remote->number = MOST_PARTITIONS;
    remote->is_on_trial = true;
    remote_set_outside(remote, true);
    struct bytes reply = {0};
    if (errand_reach(errand, remote, false)) {
        struct wire *wire = wire_open(remote, route_take_news, errand->route);
        wire_send(wire, PART_WORD("HELLO"));
        reply = errand_receive(errand, wire);
        wire_close(wire);
    }
    if (replies_is(reply, '*'))
        check_server(errand, addresses, reply);
    else if (remote->is_suspect)
        errand_fail(errand, "ERR %s turns the router away; the router's log says why",
                    addresses.data);
    else
        errand_fail(errand, "ERR %s is out of reach; start the server first", addresses.data);
    remote->is_retired = true;
    remote_free(remote);
    return errand_is_well(errand);
}

static bool gather_addresses(struct errand *errand, const struct order *order,
                             struct bytes *addresses) {
    struct buffer text = {0};
    for (size_t i = 3; i < order->argc; i++) {
        struct address address;
        struct bytes word = order->argv[i];
        if (address_parse(&address, word) && !memchr(word.data, ' ', word.size))
            buffer_printf(&text, "%s%s", i > 3 ? " " : "", address.text);
        else
            errand_fail(errand, "ERR '%.*s' is not host:port", BYTES_SHOWN(word));
    }
    *addresses = errand_keep(errand, buffer_bytes(&text));
    buffer_free(&text);
    return errand_is_well(errand);
}

static bool check_addition(struct errand *errand, struct bytes name) {
    const struct partition_map *map = errand->router->map;
    int number = map_find(map, name);
    if (!map_is_name(name))
        return errand_fail(errand, "ERR a partition's name is up to %d letters, digits and - _ .",
                           LONGEST_PARTITION_NAME);
    if (number >= 0 && !map_has_lost(map, (size_t)number))
        return errand_fail(errand, "ERR there is a partition %.*s already", BYTES_SHOWN(name));
    if (map->member_count == MOST_PARTITIONS)
        return errand_fail(errand, "ERR there may be %d partitions, with those that were removed",
                           MOST_PARTITIONS);
    return check_at_rest(errand);
}

void route_partition_add(struct errand *errand, const struct order *order) {
    struct bytes name = order->argv[2];
    struct bytes addresses;
    refresh_map(errand);
    if (gather_addresses(errand, order, &addresses) && check_addition(errand, name) &&
        examine(errand, name, addresses) && check_addition(errand, name))
        propose(errand, order, plan_add(errand->router->map, name, addresses));
}

void route_partition_remove(struct errand *errand, const struct order *order) {
    refresh_map(errand);
    const struct router *router = errand->router;
    const struct partition_map *map = router->map;
    struct bytes name = order->argv[2];
    int number = map_find(map, name);
    if (number < 0 || map_has_lost(map, (size_t)number))
        errand_fail(errand, "ERR there is no partition '%.*s'", BYTES_SHOWN(name));
    /* Or a server that never gets its first slot would stand in the way for good. */
    else if (router->known[number]->is_on_trial && router->known[number]->is_given_up)
        propose(errand, order, plan_end(map));
    else if (map->move == MOVE_NONE && map->members[number].slots == SLOT_COUNT)
        errand_fail(errand, "ERR %.*s is the last partition", BYTES_SHOWN(name));
    else if (check_at_rest(errand))
        propose(errand, order, plan_remove(map, (size_t)number));
}
