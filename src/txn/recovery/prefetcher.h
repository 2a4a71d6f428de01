/* Runs ahead of the replay of a long record, such as a checkpoint's, and has the processor fetch
 * the buckets of the keys that are to come. Without it each key of a large database waits for
 * memory. It only gives hints, and gives up at the first operation that is not on a plain key. */
#pragma once

#include "txn/state/engine_state.h"

struct prefetcher {
    const struct engine *engine;
    struct decoder input;
};

/* Starts some keys ahead. */
struct prefetcher prefetcher_of(const struct engine *engine, struct bytes record);

/* Call it for each key that is replayed. */
void prefetcher_advance(struct prefetcher *prefetcher);
