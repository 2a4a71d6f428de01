/* The commands of a MULTI in the partitions. If one can run them all, it is sent the whole MULTI.
 * If they only read keys, each is sent its share. Otherwise they are atomic steps. */
#pragma once

#include "router/routes/pieces.h"
#include "router/routes/routing.h"

struct queued_order {
    struct order order;
    struct itinerary itinerary;
    struct step step;
    struct bytes reply;
    bool is_sequel;
};

struct batch {
    struct queued_order *orders;
    size_t count;
    struct pieces watched;
    uint64_t names; /* the atlas's version by which they are planned */
};

/* Gives each order its reply, but for sequels and the router's own. `is_run` stays false if a
 * watched key has changed. Waits, and fails as a step does. */
bool batch_run(struct errand *errand, struct batch *batch, bool *is_run);
