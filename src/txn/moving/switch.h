/* Going by a new map. Behind a shut gate and in slices, the data of slots that have come is taken
 * out of the staging engine, and that of slots that have gone is dropped. Neither is news to an
 * observer. The log says what is left to do, so it goes on after a restart. */
#pragma once

#include "txn/moving/departure.h"

/* `slots` may be NULL for none. */
void switch_set_gate(struct engine *engine, enum gate_state state, const struct slot_set *slots);

/* Whether the partition can have that newer map: it has the data of any slot that it gains, and
 * loses none. */
bool switch_allows(const struct engine *engine, const struct partition_map *map);

/* Takes over both. `departure` has listed the data of the slots that it loses, or is NULL. */
void switch_to_map(struct engine *engine, struct partition_map *map, struct departure *departure);
