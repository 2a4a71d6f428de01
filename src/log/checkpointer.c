#include "log/checkpointer.h"

#include "base/codec.h"
#include "base/logger.h"
#include "base/memory.h"
#include "log/repair.h"
#include "txn/engine.h"

#include <inttypes.h>

enum {
    /* In slices: when the stream is worth a write, and when the reactor waits for the worker. */
    SMALLEST_WRITE = 8,
    LARGEST_BACKLOG = 64,
    /* One sync at the end would hold up the log's syncs for as long as the whole file takes. */
    BYTES_PER_SYNC = 2 * 1024 * 1024,
    /* A checkpoint advances at least this many times as fast as the log, to bound that. */
    PACE = 4,
    FIRST_RETRY_MILLISECONDS = 1000,
    LAST_RETRY_MILLISECONDS = 60000,
};

static void write_stream(void *context) {
    struct checkpoint_job *job = context;
    struct draft *draft = &job->draft;
    if (draft->file < 0)
        (void)draft_create(draft);
    (void)draft_append(draft, buffer_bytes(&job->stream));
    if (job->is_last && draft_publish(draft))
        remove_segments_before(draft->directory, job->first_needed);
    if (!job->is_last && draft->cursor.position - job->synced_size >= BYTES_PER_SYNC) {
        job->synced_size = draft->cursor.position;
        (void)draft_sync(draft);
    }
    if (job->is_last || draft->fault.error)
        draft_close(draft);
}

void checkpointer_init(struct checkpointer *checkpointer, struct engine *engine,
                       struct writer *writer, uint64_t position, uint64_t size) {
    *checkpointer = (struct checkpointer){
        .engine = engine,
        .writer = writer,
        .position = position,
        .retry_delay = FIRST_RETRY_MILLISECONDS,
        .stats = {.saved_at = engine->now, .duration = -1, .size = size},
        .job.draft.file = -1,
    };
    segments_scale(writer->segments, size);
    worker_init(&checkpointer->worker, write_stream, &checkpointer->job);
}

static bool is_running(const struct checkpointer *checkpointer) {
    return checkpointer->stats.begun > checkpointer->stats.ended;
}

/* Whether the files take twice what a new checkpoint would, which makes three times while it is
 * written. That size is guessed from the last one, and from how far memory has shrunk since. */
static bool is_worthwhile(const struct checkpointer *checkpointer) {
    uint64_t size = checkpointer->stats.size;
    uint64_t on_disk = size + checkpointer->writer->cursor.position - checkpointer->position;
    size_t memory = memory_used();
    if (memory < checkpointer->memory)
        size = (uint64_t)((double)size * (double)memory / (double)checkpointer->memory);
    return on_disk >= 2 * size && on_disk >= size + checkpointer->floor;
}

static int64_t begin_deadline(const struct checkpointer *checkpointer) {
    if (checkpointer->stats.is_scheduled)
        return 0;
    return is_worthwhile(checkpointer) ? checkpointer->retry_at : INT64_MAX;
}

static void end_snapshot(struct checkpointer *checkpointer) {
    if (checkpointer->snapshot)
        snapshot_end(checkpointer->snapshot);
    checkpointer->snapshot = NULL;
}

static void release(struct checkpointer *checkpointer) {
    end_snapshot(checkpointer);
    buffer_free(&checkpointer->record);
    buffer_free(&checkpointer->stream);
    buffer_free(&checkpointer->job.stream);
}

static void note_success(struct checkpointer *checkpointer) {
    struct checkpoint_stats *stats = &checkpointer->stats;
    const struct draft *draft = &checkpointer->job.draft;
    stats->succeeded = stats->ended;
    stats->completed++;
    stats->problem = NULL;
    stats->saved_at = checkpointer->engine->now;
    stats->changes = checkpointer->changes;
    stats->size = FILE_HEADER_SIZE + draft->cursor.position;
    checkpointer->position = draft->header.position;
    /* Data that was deleted while it was written is in it all the same. */
    checkpointer->memory = checkpointer->memory_at_start;
    checkpointer->retry_at = 0;
    checkpointer->retry_delay = FIRST_RETRY_MILLISECONDS;
    segments_scale(checkpointer->writer->segments, stats->size);
    logger_write(checkpointer->was_asked_for ? LOGGER_NOTICE : LOGGER_VERBOSE,
                 "Wrote a checkpoint of %" PRIu64 " bytes in %" PRId64 " ms", stats->size,
                 stats->duration);
}

static void note_failure(struct checkpointer *checkpointer) {
    checkpointer->stats.problem = fault_describe(
        &checkpointer->fault, checkpointer->writer->segments->directory, &checkpointer->problem);
    logger_write(LOGGER_WARNING, "A checkpoint failed: %s", checkpointer->stats.problem);
    checkpointer->retry_at = checkpointer->engine->steady + checkpointer->retry_delay;
    checkpointer->retry_delay *= 2;
    if (checkpointer->retry_delay > LAST_RETRY_MILLISECONDS)
        checkpointer->retry_delay = LAST_RETRY_MILLISECONDS;
}

static void end(struct checkpointer *checkpointer, struct fault fault) {
    release(checkpointer);
    checkpointer->fault = fault;
    checkpointer->stats.ended++;
    checkpointer->stats.duration = checkpointer->engine->steady - checkpointer->began_at;
    if (fault.error)
        note_failure(checkpointer);
    else
        note_success(checkpointer);
}

static void begin(struct checkpointer *checkpointer) {
    struct engine *engine = checkpointer->engine;
    struct writer *writer = checkpointer->writer;
    checkpointer->was_asked_for = checkpointer->stats.is_scheduled;
    checkpointer->stats.is_scheduled = false;
    checkpointer->stats.begun++;
    checkpointer->stats.began_at = engine->now;
    checkpointer->began_at = engine->steady;
    /* The snapshot has to fall between two frames. The log before it need not be synced, as a
     * recovery from this checkpoint will not read that. */
    if (!writer_flush(writer, engine->steady)) {
        end(checkpointer, writer->fault);
        return;
    }
    struct file_header header = {
        .kind = FILE_KIND_CHECKPOINT,
        .identity = writer->cursor.identity,
        .position = writer->cursor.position,
        .time = engine->now,
        .chain = writer->cursor.chain,
    };
    checkpointer->job = (struct checkpoint_job){
        .draft = draft_of(writer->segments->directory, header),
        .first_needed = segments_find(writer->segments, header.position)->start,
    };
    checkpointer->paced_position = header.position;
    checkpointer->changes = engine->changes;
    checkpointer->memory_at_start = memory_used();
    checkpointer->snapshot = snapshot_begin(engine);
}

static bool can_take_slice(const struct checkpointer *checkpointer) {
    return checkpointer->snapshot &&
           checkpointer->stream.size < LARGEST_BACKLOG * checkpointer->slice;
}

/* Takes one slice, or more to keep pace with the log. */
static void take_slices(struct checkpointer *checkpointer) {
    uint64_t position = checkpointer->writer->cursor.position;
    uint64_t owed = PACE * (position - checkpointer->paced_position);
    checkpointer->paced_position = position;
    for (uint64_t taken = 0; taken <= owed && can_take_slice(checkpointer);
         taken += checkpointer->slice) {
        struct buffer *record = &checkpointer->record;
        record->size = 0;
        if (!snapshot_next(checkpointer->snapshot, checkpointer->slice, record))
            end_snapshot(checkpointer);
        else if (record->size > 0)
            encode_string(&checkpointer->stream, buffer_bytes(record));
    }
}

static void hand_over(struct checkpointer *checkpointer) {
    struct checkpoint_job *job = &checkpointer->job;
    struct buffer spent = job->stream;
    job->stream = checkpointer->stream;
    job->is_last = !checkpointer->snapshot;
    checkpointer->stream = spent;
    checkpointer->stream.size = 0;
    worker_begin(&checkpointer->worker);
}

static void collect(struct checkpointer *checkpointer, enum patience patience) {
    const struct checkpoint_job *job = &checkpointer->job;
    if (worker_collect(&checkpointer->worker, patience) && (job->is_last || job->draft.fault.error))
        end(checkpointer, job->draft.fault);
}

void checkpointer_work(struct checkpointer *checkpointer) {
    if (!is_running(checkpointer) && checkpointer->engine->steady >= begin_deadline(checkpointer))
        begin(checkpointer);
    collect(checkpointer, DO_NOT_WAIT);
    if (!is_running(checkpointer))
        return;
    take_slices(checkpointer);
    bool is_ready = !checkpointer->snapshot ||
                    checkpointer->stream.size >= SMALLEST_WRITE * checkpointer->slice;
    if (is_ready && !checkpointer->worker.is_busy)
        hand_over(checkpointer);
}

int64_t checkpointer_deadline(const struct checkpointer *checkpointer) {
    if (!is_running(checkpointer))
        return begin_deadline(checkpointer);
    return can_take_slice(checkpointer) ? 0 : INT64_MAX;
}

void checkpointer_free(struct checkpointer *checkpointer) {
    collect(checkpointer, WAIT);
    worker_free(&checkpointer->worker);
    draft_close(&checkpointer->job.draft);
    release(checkpointer);
    buffer_free(&checkpointer->problem);
}
