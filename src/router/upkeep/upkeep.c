#include "router/upkeep/upkeep.h"

struct errand *upkeep_start(struct router *router, void (*work)(struct errand *errand),
                            void *context) {
    struct route *route = route_new(router, NULL);
    struct errand *errand = errand_start(route, work, route_free);
    if (errand) {
        errand->context = context;
    } else {
        route_free(route);
        router_give_up(router, "there is no memory for a stack");
    }
    return errand;
}

struct bytes upkeep_encode_map(struct errand *errand, const struct partition_map *map) {
    struct buffer text = {0};
    map_encode(map, &text);
    struct bytes encoded = errand_keep(errand, buffer_bytes(&text));
    buffer_free(&text);
    return encoded;
}

static struct remote *find_listed(const struct router *router, struct bytes name) {
    struct remote *remote = remote_find(router, name);
    return remote && router->known[remote->number] != remote ? remote : NULL;
}

/* The list may be that of the first start, and mean an earlier partition of that name. */
static void add_addresses_of_namesake(struct remote *listed, const struct partition_map *map) {
    size_t first = 0;
    while (!bytes_equal(map->members[first].known_as, listed->name))
        first++;
    if (first == listed->number)
        return;
    struct buffer both = {0};
    buffer_printf(&both, "%s %s", map->members[listed->number].addresses.data,
                  listed->addresses.data);
    bytes_free(listed->addresses);
    listed->addresses = bytes_clone(buffer_bytes(&both));
    buffer_free(&both);
    remote_disconnect(listed, BYTES("it has yet to be checked"));
}

static void bid_farewell(struct remote *remote) {
    struct router *router = remote->router;
    struct buffer map = {0};
    map_encode(router->map, &map);
    remote_note(remote, PART_WORDS("MAP", buffer_bytes(&map)));
    buffer_free(&map);
    router->by_number[remote->number] = NULL;
    router->sweeps++;
    remote_retire(remote);
}

static void follow_member(struct router *router, size_t number) {
    const struct partition_map *map = router->map;
    const struct map_member *member = &map->members[number];
    struct remote *remote = router->known[number];
    struct remote *listed = remote ? NULL : find_listed(router, member->known_as);
    if (!remote && !listed && map_has_lost(map, number))
        return;
    if (!remote) {
        remote = listed ? listed : remote_new(router, member->known_as, member->addresses);
        remote->number = number;
        router->known[number] = remote;
    }
    if (listed)
        add_addresses_of_namesake(listed, map);
    if (map_has_lost(map, number)) {
        if (!remote->is_retired)
            bid_farewell(remote);
        return;
    }
    remote_set_outside(remote, member->slots == 0);
    remote->is_on_trial = member->slots == 0 && map->move == MOVE_ADDS;
    if (remote->janitor) {
        remote->janitor->wake(remote->janitor);
    } else if (!router->by_number[number] && !remote->is_on_trial) {
        router->by_number[number] = remote;
        if (router->highest_token != 0)
            remote_note(remote, PART_WORDS("RAISE", NUMBER(router->highest_token)));
        upkeep_start(router, janitor_run, remote);
    }
}

static bool has_descent(const struct partition_map *before, const struct partition_map *after) {
    for (size_t slot = 0; slot < SLOT_COUNT; slot++) {
        if (after->owners[slot] < before->owners[slot])
            return true;
    }
    return false;
}

void upkeep_adopt_map(struct router *router, struct partition_map *map) {
    if (!map || (router->map &&
                 (map->epoch <= router->map->epoch || !map_is_of_same_whole(map, router->map)))) {
        map_free(map);
        return;
    }
    if (!router->map || has_descent(router->map, map))
        router->descent_epoch = map->epoch;
    map_free(router->map);
    router->map = map;
    router->common_version = ++router->last_version;
    /* Of several members with one name, the latest gets the remote that was listed. */
    for (size_t number = map->member_count; number-- > 0;)
        follow_member(router, number);
    if (router->mover && !router->server->is_stopping)
        errand_wake(router->mover);
}
