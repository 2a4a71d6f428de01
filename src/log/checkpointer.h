/* Decides when to make a checkpoint, and makes it: the reactor fills one buffer with slices of a
 * snapshot while a worker writes out another. */
#pragma once

#include "log/writer.h"

struct checkpoint_job {
    struct draft draft;
    struct buffer stream;
    bool is_last;
    uint64_t synced_size;
    uint64_t first_needed; /* the start of the segment in which the log goes on */
};

struct checkpointer {
    struct engine *engine;
    struct writer *writer;
    uint64_t floor;
    size_t slice;

    /* Of the checkpoint that a recovery would read. */
    uint64_t position;
    size_t memory; /* what the server was using when it was made */

    /* Of the one in progress. */
    struct snapshot *snapshot; /* NULL once all of it has been taken */
    struct buffer record;
    struct buffer stream;
    uint64_t paced_position; /* the log's, at the latest slice */
    bool was_asked_for;
    uint64_t changes;
    size_t memory_at_start;
    int64_t began_at;

    int64_t retry_at; /* none begins by itself before this */
    int64_t retry_delay;
    struct fault fault; /* of the latest to end */
    struct buffer problem;
    struct checkpoint_stats stats;

    struct worker worker;
    struct checkpoint_job job;
};

/* The checkpoint on disk has `size` bytes (0 for none), and the log goes on from it at `position`.
 * Set `memory`, `floor` and `slice` next. The checkpointer must not move. */
void checkpointer_init(struct checkpointer *checkpointer, struct engine *engine,
                       struct writer *writer, uint64_t position, uint64_t size);

/* Gives up a checkpoint in progress. */
void checkpointer_free(struct checkpointer *checkpointer);

/* Begins, continues or ends a checkpoint, in little time. */
void checkpointer_work(struct checkpointer *checkpointer);

/* The steady time at which checkpointer_work is next due, or INT64_MAX. */
int64_t checkpointer_deadline(const struct checkpointer *checkpointer);
