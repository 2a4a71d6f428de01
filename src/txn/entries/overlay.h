/* A transaction's private work on a space that is OPTIMISTIC or has no locking.
 *
 * It notes the version of each entry that it sees, and keeps its changes to itself. At commit, or
 * when it needs the whole key, the overlay is applied: its entries are locked and checked, and then
 * changed as in any other space. */
#pragma once

#include "txn/entries/space_access.h"
#include "txn/state/read_set.h"

/* `entry` is NULL for an id that is absent. */
bool overlay_see(struct space_access *access, struct bytes id, const struct entry *entry);

/* The id has been seen. `entry` is NULL for a take. */
void overlay_change(struct space_access *access, struct bytes id, struct entry *entry);

/* Both may wait, or fail with CONFLICT. */
bool overlay_apply_to(struct statement *statement, const struct space *space);
bool overlay_apply_all(struct statement *statement);

/* For a change to `entry` (NULL if absent) that is not private, as the whole key has been locked.
 * Fails with CONFLICT if the transaction saw another version before that. */
bool overlay_allows_change(struct space_access *access, struct bytes id, const struct entry *entry);

/* Whether the transaction has written or taken the entry privately. */
bool overlay_has_changed(const struct space_access *access, struct bytes id);
