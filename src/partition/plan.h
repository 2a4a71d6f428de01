/* How a move goes on. All of it follows from the map, so everybody who has the same map agrees on
 * the next step, and on the one partition that may make the next map. */
#pragma once

#include "partition/map.h"

struct leg {
    size_t source;
    size_t target;
    size_t slots; /* so many at most, and any that the source likes; 0 if no more are to move */
};

struct leg plan_next_leg(const struct partition_map *map);

/* The partition that takes the map with which a move begins, or is called off. */
size_t plan_decider(const struct partition_map *map);

/* Each makes the map of the next epoch. */
struct partition_map *plan_add(const struct partition_map *map, struct bytes name,
                               struct bytes addresses);
struct partition_map *plan_remove(const struct partition_map *map, size_t number);
struct partition_map *plan_switch(const struct partition_map *map, const struct slot_set *slots);
struct partition_map *plan_end(const struct partition_map *map);
