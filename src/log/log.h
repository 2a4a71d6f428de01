/* The commit log, as the server sees it: what makes the engine's records last.
 *
 * All functions are for the reactor thread. A turn of its loop goes like this:
 *
 *   1. If `descriptor` is readable or idle_time has passed, call work.
 *   2. Run commands. The engine appends to `journal`.
 *   3. Call submit.
 *   4. Send the replies of each session whose `reveals` is at most `durable`.
 *   5. If `failure` is set, report it and exit: no reply that is held back may ever leave. */
#pragma once

#include "txn/record/journal.h"

#include <stdint.h>

/* When a record counts as durable. */
enum sync_policy {
    SYNC_ALWAYS,       /* once it is synced */
    SYNC_EVERY_SECOND, /* once it is written; a sync begins within a second */
    SYNC_NEVER,        /* once it is written */
};

/* Bucket n counts the syncs that took at most 64 << n microseconds and fit no earlier bucket. The
 * last has no upper bound. */
enum { SYNC_TIME_BUCKETS = 16, SYNC_TIME_FIRST_BOUND = 64 };

struct sync_stats {
    uint64_t count;
    uint64_t microseconds;
    uint64_t longest_microseconds;
    uint64_t buckets[SYNC_TIME_BUCKETS];
};

static inline void sync_stats_add(struct sync_stats *stats, uint64_t microseconds) {
    size_t bucket = 0;
    while (bucket + 1 < SYNC_TIME_BUCKETS && microseconds > (uint64_t)SYNC_TIME_FIRST_BOUND
                                                                << bucket)
        bucket++;
    stats->buckets[bucket]++;
    stats->count++;
    stats->microseconds += microseconds;
    if (microseconds > stats->longest_microseconds)
        stats->longest_microseconds = microseconds;
}

/* Checkpoints are numbered from 1 in each run. */
struct checkpoint_stats {
    uint64_t begun;
    uint64_t ended;      /* well or not */
    uint64_t succeeded;  /* the number of the latest that did */
    uint64_t completed;  /* how many did */
    bool is_scheduled;   /* another begins when the present one ends */
    const char *problem; /* why the latest to end failed, or NULL */
    int64_t began_at;    /* Unix milliseconds: of the latest to begin */
    int64_t saved_at;    /* Unix milliseconds: when the latest succeeded, or the log was opened */
    int64_t duration;    /* milliseconds: of the latest to end, or -1 */
    uint64_t changes;    /* the `engine.changes` that the latest to succeed holds */
    uint64_t size;       /* of the checkpoint that a recovery would read */
};

struct log_stats {
    struct sync_stats syncs;
    struct checkpoint_stats checkpoints;
    uint64_t written_bytes; /* in this run */
    uint64_t queued_bytes;  /* appended and not yet written */
    uint64_t log_size;      /* what a recovery would read after the checkpoint */
    bool is_full;           /* writes are being refused for want of room */
};

struct log {
    struct journal journal; /* for engine_start */
    /* This many of the records appended to `journal` are durable. Changes in submit and work. */
    uint64_t durable;
    /* In a group: the latest round of cluster_fence that is confirmed. Changes as `durable` does.
     */
    uint64_t confirmed;
    /* NULL, or why nothing more will ever become durable. */
    const char *failure;
    /* Becomes readable when there is work. It is never drained: watch it edge-triggered. */
    int descriptor;
    /* While the host sets this, submit and work may leave commits for a later sync. */
    bool expects_more;
    /* How long the latest sync took, if commits wait for syncs and `expects_more` is heeded. */
    uint64_t sync_microseconds;

    /* Hands over what has been appended. Cheap if that is nothing. */
    void (*submit)(struct log *log);
    /* Takes note of progress and does a small slice of background work. Set the engine's time
     * first. Not to be called from within a command. */
    void (*work)(struct log *log);
    /* Milliseconds until work is due: 0 for now, -1 for never. Cheap. */
    int64_t (*idle_time)(struct log *log);
    void (*set_sync_policy)(struct log *log, enum sync_policy policy);
    /* Asks for a checkpoint that holds all commits so far, and returns the number that it will
     * have. It begins in work. */
    uint64_t (*checkpoint)(struct log *log);
    /* Texts in `stats` last until the next call of work. */
    void (*stats)(struct log *log, struct log_stats *stats);
    /* Call it after engine_stop and before engine_free. Makes all records durable, gives up a
     * checkpoint in progress and frees the log. False, with the cause logged, if it failed. */
    bool (*close)(struct log *log);
};
