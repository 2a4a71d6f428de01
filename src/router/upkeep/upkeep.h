/* What a router does by itself. Each is an errand that has a route of its own. */
#pragma once

#include "router/errands/errand.h"

/* Stops the router if there is no memory for it. */
struct errand *upkeep_start(struct router *router, void (*work)(struct errand *errand),
                            void *context);

/* Takes over the map if it is newer than the router's, and otherwise frees it. Members that the
 * router did not know get a remote, and those that have left are retired. */
void upkeep_adopt_map(struct router *router, struct partition_map *map);

/* It lasts as errand_keep says. */
struct bytes upkeep_encode_map(struct errand *errand, const struct partition_map *map);

/* Moves slots for as long as the map says so, and is woken by each new one. */
void mover_run(struct errand *errand);

/* Finds the map, or deals the slots at the first start. */
void founding_run(struct errand *errand);

/* Finishes the transactions that a partition, its context, reports as left behind. */
void janitor_run(struct errand *errand);

/* Looks for deadlocks across partitions whenever it is woken. */
void detective_run(struct errand *errand);
