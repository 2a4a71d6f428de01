/* The seam between the engine and whatever makes its commits last.
 *
 * The engine describes each commit as one record, which is opaque outside txn/record/record.h.
 * Replaying a snapshot's records and then all that were appended since it began rebuilds the
 * committed data, the prepared transactions, the outcomes and the counters. */
#pragma once

#include "base/buffer.h"

struct engine;

struct journal {
    /* Asked before a change, with an estimate of its size. NULL lets it go ahead; otherwise the
     * whole error text, code first, with which it is refused. Some records cannot be refused and
     * come unasked (counters, the end of a prepared transaction), and estimates
     * may be low, so keep some room in hand. */
    const char *(*refusal)(struct journal *journal, size_t size);
    /* Queues a copy of the record, which is not empty. Cannot fail. `engine.records` counts these
     * calls. */
    void (*append)(struct journal *journal, struct bytes record);
    /* Room is so short that estimates will not do: each command is to be drafted, and `refusal`
     * asked about its very record. */
    bool is_tight;
    /* Optional: the memory of its buffers. They come and go in bounded bursts, for which no key is
     * to be evicted and no command refused. */
    size_t (*buffer_memory)(struct journal *journal);
};

/* Repeats a record on an engine that is not started. False if it is malformed, which may leave
 * part of it applied; no input can do worse than that. */
bool engine_replay(struct engine *engine, struct bytes record);

/* A snapshot is the state as of snapshot_begin, however the engine goes on meanwhile. An engine has
 * one at a time. Beginning is quick whatever the amount of data. */
struct snapshot *snapshot_begin(struct engine *engine);

/* Appends one record of about `budget` bytes (more if one element is larger), in time to match.
 * Returns false, with nothing appended, when the snapshot is complete. */
bool snapshot_next(struct snapshot *snapshot, size_t budget, struct buffer *record);

/* Complete or not. */
void snapshot_end(struct snapshot *snapshot);
