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

void upkeep_adopt_map(struct router *router, struct partition_map *map) {
    if (!map || (router->map &&
                 (map->epoch <= router->map->epoch || !map_is_of_same_whole(map, router->map)))) {
        map_free(map);
        return;
    }
    map_free(router->map);
    router->map = map;
    router->common_version = ++router->last_version;
    for (size_t number = 0; number < map->member_count; number++) {
        const struct map_member *member = &map->members[number];
        if (router->by_number[number] || member->name.size == 0)
            continue;
        struct remote *remote = remote_find(router, member->name);
        if (!remote)
            remote = remote_new(router, member->name, member->addresses);
        remote->number = number;
        router->by_number[number] = remote;
        upkeep_start(router, janitor_run, remote);
    }
}
