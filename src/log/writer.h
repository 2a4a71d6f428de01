/* Group commit. The reactor writes the queued records as frames, which only copies them into the
 * page cache, and a worker syncs them. Under SYNC_ALWAYS the records that come during a sync stay
 * queued until it ends, and then share one write and one sync. Times are steady milliseconds. */
#pragma once

#include "log/log.h"
#include "log/segments.h"

struct sync_job {
    struct segment *segments;
    size_t count;
    size_t capacity;
    uint64_t position; /* what it makes durable */
    uint64_t records;
    uint64_t microseconds;
    struct fault fault;
};

struct writer {
    struct segments *segments;
    enum sync_policy policy;
    uint64_t latest_sync_microseconds;

    struct buffer queue; /* a stream of records */
    size_t queue_done;   /* the part of it that is written, if a write had to stop half way */
    bool is_continuing;  /* the latest frame may have ended within a record */

    /* Counts of records. */
    uint64_t appended;
    uint64_t written;
    uint64_t durable;

    /* Positions. */
    struct log_cursor cursor; /* of the next frame */
    uint64_t data_end;        /* after the last frame that has a payload */
    uint64_t synced;
    uint64_t claimed; /* what the latest frame says is synced */

    int64_t written_at;
    int64_t sync_began_at;
    struct fault fault; /* why the latest write or sync failed, if it did */

    struct worker worker;
    struct sync_job job;
    struct sync_stats stats;
    uint64_t written_bytes;
};

/* The log is synced up to `cursor`, and says so up to `claimed`. The writer must not move. */
void writer_init(struct writer *writer, struct segments *segments, struct log_cursor cursor,
                 uint64_t claimed);
void writer_free(struct writer *writer);

/* How far the segments must reach to take what is queued and a record of `size` bytes. */
uint64_t writer_reach(const struct writer *writer, size_t size);

/* Writes at once if much is queued. A large record passes through the queue in pieces. */
void writer_append(struct writer *writer, struct bytes record, int64_t now);

/* Takes note of a sync that has ended, and writes and begins to sync as the policy has it.
 * With `expects_more`, commits that wait for a sync stay queued. */
void writer_advance(struct writer *writer, bool expects_more, int64_t now);

/* When writer_advance is next due although nothing happens, or INT64_MAX. */
int64_t writer_deadline(const struct writer *writer);

/* Writes all that is queued, whatever the policy. If it cannot, `fault` says why. */
bool writer_flush(struct writer *writer, int64_t now);

/* Waits until all that is written is synced. */
void writer_sync(struct writer *writer, int64_t now);
