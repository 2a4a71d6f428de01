/* Keeping memory under `maxmemory`. Spaces, and keys that are locked, are never evicted. */
#pragma once

#include "txn/state/engine_state.h"

/* Evicts keys if the options ask for that. False if memory stays above `maxmemory`. */
bool eviction_make_room(struct engine *engine);
