/* The source's side of a switch: it chooses a batch of slots, gives out their data, waits for their
 * locks, and decides. Whatever becomes of the router that drives it, the gate soon opens again. */
#pragma once

#include "txn/moving/departure.h"

struct handover {
    struct departure *departure;
    uint64_t attempt; /* a stamp */
    uint64_t driver;  /* the host's */
    int64_t driven_at;
    struct timer timer;

    int64_t patience; /* how long the gate may wait for locks */
    int64_t drains_until;
    int64_t rests_until;
    uint64_t oldest_holder;
    int64_t shut_limit;
};

enum handover_state {
    HANDOVER_COPIES,
    HANDOVER_DRAINS, /* these two ask for a short and a longer pause */
    HANDOVER_RESTS,
    HANDOVER_IS_READY, /* the slots of the gate can be released, once the target has all records */
};

/* Ends any attempt before it. The map's next leg is from this partition, which is not tidying. */
struct handover *handover_begin(struct engine *engine);

/* NULL unless that attempt is under way. */
struct handover *handover_find(struct engine *engine, uint64_t attempt);

/* As departure_next. */
enum handover_state handover_continue(struct handover *handover, struct buffer *records);

/* Makes and logs the map in which the target has the slots. False if it is no longer ready. */
bool handover_release(struct handover *handover);

/* Does nothing if there is no attempt. */
void handover_end(struct engine *engine);
