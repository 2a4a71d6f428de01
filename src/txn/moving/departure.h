/* One attempt to hand a batch of slots over: the records that rebuild their data elsewhere, while
 * it goes on changing here. Nothing of it is stored, so after a restart there is another attempt.
 *
 * One scan finds the keys. Each is described as in a snapshot, and from then on the operations on
 * it are passed on as they are logged. So even a huge and busy key is copied once. Of a PARTITIONED
 * space that goes for the entries whose ids are in the batch. */
#pragma once

#include "txn/recovery/portrait.h"
#include "txn/state/partition.h"

/* A key that the attempt has met. */
struct departing_key {
    struct link in_all;
    struct link in_pending;
    bool is_pending;   /* it has yet to be described, or described again */
    bool is_part;      /* as of then */
    struct buffer ids; /* strings: those of a part that have been passed on */
    size_t size;
    char name[];
};

struct departure {
    struct engine *engine;
    struct slot_set slots; /* may shrink */
    bool has_libraries;    /* they go along */
    bool is_spoilt;        /* something has happened that it cannot pass on */

    struct table keys;
    struct chain all;
    struct chain pending;
    uint64_t cursor;
    bool has_scanned;

    /* These two come before anything else, in this order. */
    struct portrait portrait;
    struct buffer backlog; /* strings: records */
    struct departing_key *portrayed;
    size_t backlog_taken;
    size_t backlog_limit;
    size_t news;   /* the bytes that the backlog has gained since the latest slice */
    size_t growth; /* the bytes of the names that commits have added */
};

struct departure *departure_new(struct engine *engine, const struct slot_set *slots,
                                bool has_libraries);

/* Takes NULL too. */
void departure_free(struct departure *departure);

/* Appends the next few records, as strings. There may be none even if it has not caught up. */
void departure_next(struct departure *departure, struct buffer *records);

/* Whether the records so far make the data as it is now. */
static inline bool departure_has_caught_up(const struct departure *departure) {
    return departure->has_scanned && !departure->pending.first && !departure->portrait.object &&
           departure->backlog.size == 0;
}

static inline bool is_partitioned(const struct space *space) {
    return space_settings(space, NULL)->is_partitioned;
}
