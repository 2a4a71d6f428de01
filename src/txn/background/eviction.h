/* Keeping memory under `maxmemory`. Spaces, and keys that are locked, are never evicted. The
 * copy of a Redis has no limit, as it must hold what its source does. */
#pragma once

#include "txn/state/txn_state.h"

/* Evicts keys if the options ask for that. False if memory stays above `maxmemory`. */
bool eviction_make_room(struct engine *engine);

/* The same before a command that adds data in `txn`, which may be NULL. One that has taken an entry
 * may go a tenth past `maxmemory`, or workers could not finish the jobs that fill it. Finished
 * jobs that only a checkpoint still keeps in memory do not count against it. */
bool eviction_admits(struct engine *engine, const struct txn *txn);
