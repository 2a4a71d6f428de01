/* A PARTITIONED space has a part in every partition, under its own name whatever the slot of that.
 * Each entry lies in the part that owns the slot of its id. On a server that is no partition it is
 * a space like any other. */
#pragma once

#include "txn/entries/space_access.h"
#include "txn/state/partition.h"

/* Whether the key is a PARTITIONED space, as that transaction sees it. */
bool parts_is_partitioned(const struct txn *txn, int database, struct bytes key);

static inline bool parts_owns(const struct partition *partition, struct bytes name) {
    return partition->map->owners[slot_of(name)] == partition->number;
}

static inline bool parts_is_part(const struct space_access *access) {
    return access->settings->is_partitioned && access->statement->engine->partition;
}

/* Whether an entry with that id belongs into this space on this server. */
static inline bool parts_may_hold(const struct space_access *access, struct bytes id) {
    return !parts_is_part(access) || parts_owns(access->statement->engine->partition, id);
}
