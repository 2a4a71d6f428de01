/* The node's snapshot on disk, and the one that is being written, whether the node takes it or gets
 * it from the leader. The reactor fills one buffer while a worker writes out another. */
#pragma once

#include "cluster/storage/records.h"
#include "log/draft.h"
#include "log/worker.h"

enum snapshot_task { TASK_WRITE, TASK_WRITE_LAST, TASK_PUBLISH, TASK_RETIRE };

struct snapshot_job {
    enum snapshot_task task;
    struct draft draft;
    struct buffer stream;
    uint64_t synced_size;
    int retired_file;
    uint64_t needed_position; /* the log before it goes with the retired file */
};

enum draft_stage {
    DRAFT_NONE,
    DRAFT_OPEN,     /* takes more of the stream */
    DRAFT_COMPLETE, /* has all of it */
    DRAFT_SYNCING,
    DRAFT_SYNCED,
    DRAFT_PUBLISHING,
    DRAFT_PUBLISHED,
    DRAFT_FAILED, /* see `fault` */
};

struct snapshot_store {
    struct directory *directory;
    int file; /* the snapshot, for reading; or -1 */
    size_t smallest_write;
    enum draft_stage stage;
    struct buffer stream; /* to be added to while the draft is open */
    struct fault fault;
    struct worker worker;
    struct snapshot_job job;
};

/* The store must not move. It writes once it has a few times `slice` bytes. */
void snapshot_store_init(struct snapshot_store *store, struct directory *directory, size_t slice);
void snapshot_store_free(struct snapshot_store *store);

/* Opens the snapshot that the directory has. */
bool snapshot_store_open(struct snapshot_store *store);

void snapshot_store_begin(struct snapshot_store *store, uint64_t identity, int64_t time);

/* Takes note of what the worker has done, and gives it more. */
void snapshot_store_advance(struct snapshot_store *store, enum patience patience);

/* Begins to give a synced draft its name. The log goes on from `place`. */
void snapshot_store_publish(struct snapshot_store *store, struct log_cursor place);

/* The size of a published draft. */
uint64_t snapshot_store_size(const struct snapshot_store *store);

/* Makes a published draft the snapshot, and has the worker drop the one before and the segments
 * before `needed_position`. If it fails, `fault` is fatal. */
bool snapshot_store_adopt(struct snapshot_store *store, uint64_t needed_position);

/* Gives up a draft that is not being published. */
void snapshot_store_abandon(struct snapshot_store *store);

/* Writes a whole snapshot at once, into a directory that has no log yet. `next` appends more of the
 * stream of the engine's records, and returns false at its end. */
bool snapshot_write_first(struct directory *directory, const struct file_header *header,
                          const struct snapshot_metadata *metadata,
                          bool (*next)(void *context, struct buffer *stream), void *context,
                          struct fault *fault);

/* Begins a snapshot's stream. */
void snapshot_stream_begin(struct buffer *stream, const struct snapshot_metadata *metadata);

struct snapshot;

/* Adds the next slice of the engine's snapshot. False, with nothing added, at its end. */
bool snapshot_stream_add(struct buffer *stream, struct snapshot *snapshot, size_t budget);
