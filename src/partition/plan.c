#include "partition/plan.h"

/* A newcomer takes from the richest, and the poorest take from one that leaves. */
struct leg plan_next_leg(const struct partition_map *map) {
    if (map->move == MOVE_NONE)
        return (struct leg){0};
    bool adds = map->move == MOVE_ADDS;
    const struct map_member *members = map->members;
    size_t other = map->subject;
    size_t sharers = adds;
    for (size_t i = 0; i < map->member_count; i++) {
        if (i == map->subject || members[i].slots == 0)
            continue;
        sharers++;
        if (other == map->subject || (adds ? members[i].slots > members[other].slots
                                           : members[i].slots < members[other].slots))
            other = i;
    }
    if (other == map->subject)
        return (struct leg){0};
    int64_t share = (int64_t)(SLOT_COUNT / sharers);
    int64_t of_subject = (int64_t)members[map->subject].slots;
    int64_t of_other = (int64_t)members[other].slots;
    int64_t left = adds ? share - of_subject : of_subject;
    int64_t fair = adds ? of_other - (share + 1) : share - of_other;
    fair = fair > 1 ? fair : 1;
    size_t slots = left > 0 ? (size_t)(fair < left ? fair : left) : 0;
    return adds ? (struct leg){other, map->subject, slots}
                : (struct leg){map->subject, other, slots};
}

size_t plan_decider(const struct partition_map *map) {
    struct leg leg = plan_next_leg(map);
    return leg.slots > 0 ? leg.source : map->owners[0];
}

static struct partition_map *follow(const struct partition_map *map, enum move_kind move,
                                    size_t subject) {
    struct partition_map *next = map_new(map->whole);
    for (size_t i = 0; i < map->member_count; i++)
        map_add_member(next, map->members[i].known_as, map->members[i].addresses);
    memcpy(next->owners, map->owners, sizeof next->owners);
    next->epoch = map->epoch + 1;
    next->move = move;
    next->subject = subject;
    map_count_slots(next);
    return next;
}

struct partition_map *plan_add(const struct partition_map *map, struct bytes name,
                               struct bytes addresses) {
    struct partition_map *next = follow(map, MOVE_ADDS, map->member_count);
    map_add_member(next, name, addresses);
    return next;
}

struct partition_map *plan_remove(const struct partition_map *map, size_t number) {
    return follow(map, MOVE_REMOVES, number);
}

struct partition_map *plan_switch(const struct partition_map *map, const struct slot_set *slots) {
    size_t target = plan_next_leg(map).target;
    struct partition_map *next = follow(map, map->move, map->subject);
    for (unsigned slot = 0; slot < SLOT_COUNT; slot++) {
        if (slot_set_has(slots, slot))
            next->owners[slot] = (uint16_t)target;
    }
    map_count_slots(next);
    return next;
}

struct partition_map *plan_end(const struct partition_map *map) {
    return follow(map, MOVE_NONE, 0);
}
