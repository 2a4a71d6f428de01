#include "cluster/storage/snapshot_store.h"

#include "base/progress.h"
#include "cluster/storage/frame_reader.h"
#include "log/repair.h"
#include "txn/record/journal.h"

#include <assert.h>

enum {
    SLICES_PER_WRITE = 4,
    SMALLEST_FIRST_WRITE = 128 * 1024,
    /* One sync at the end would hold up the log's syncs for as long as the whole file takes. */
    BYTES_PER_SYNC = 2 * 1024 * 1024,
};

static void write_stream(struct snapshot_job *job) {
    struct draft *draft = &job->draft;
    if (draft->file < 0)
        (void)draft_create(draft);
    (void)draft_append(draft, buffer_bytes(&job->stream));
    if (job->task == TASK_WRITE_LAST ||
        draft->cursor.position - job->synced_size >= BYTES_PER_SYNC) {
        job->synced_size = draft->cursor.position;
        (void)draft_sync(draft);
    }
}

/* Where the log goes on is known only now. */
static void publish(struct draft *draft) {
    char header[FILE_HEADER_SIZE];
    file_header_encode(&draft->header, header);
    int error = draft->directory->write(draft->directory, draft->file, 0,
                                        (struct bytes){header, sizeof header}, BYTES(""));
    if (fault_check(&draft->fault, error, "write", draft_name_of(FILE_KIND_CHECKPOINT)))
        (void)draft_publish(draft);
}

/* The last close of a large file that has lost its name takes long. */
static void retire(const struct snapshot_job *job) {
    struct directory *directory = job->draft.directory;
    if (job->retired_file >= 0)
        directory->close(directory, job->retired_file);
    uint64_t start = 0;
    if (find_segment_start(directory, job->needed_position, &start) == 0)
        remove_segments_before(directory, start);
}

static void do_job(void *context) {
    struct snapshot_job *job = context;
    if (job->task == TASK_RETIRE)
        retire(job);
    else if (job->task == TASK_PUBLISH)
        publish(&job->draft);
    else
        write_stream(job);
    if (job->task == TASK_PUBLISH || job->draft.fault.error)
        draft_close(&job->draft);
}

void snapshot_store_init(struct snapshot_store *store, struct directory *directory, size_t slice) {
    *store = (struct snapshot_store){.directory = directory,
                                     .file = -1,
                                     .smallest_write = SLICES_PER_WRITE * slice,
                                     .job.draft.file = -1};
    worker_init(&store->worker, do_job, &store->job);
}

bool snapshot_store_open(struct snapshot_store *store) {
    int file = -1;
    int error = store->directory->open(store->directory, CHECKPOINT_NAME, FILE_READ, &file);
    store->file = error ? -1 : file;
    return fault_require(&store->fault, error, "open", CHECKPOINT_NAME);
}

void snapshot_store_begin(struct snapshot_store *store, uint64_t identity, int64_t time) {
    assert(store->stage == DRAFT_NONE);
    (void)worker_collect(&store->worker, WAIT);
    struct file_header header = {.kind = FILE_KIND_CHECKPOINT, .identity = identity, .time = time};
    store->job = (struct snapshot_job){.draft = draft_of(store->directory, header)};
    store->stage = DRAFT_OPEN;
}

static void collect(struct snapshot_store *store, enum patience patience) {
    const struct snapshot_job *job = &store->job;
    if (!worker_collect(&store->worker, patience) || job->task == TASK_RETIRE)
        return;
    if (job->draft.fault.error) {
        store->fault = job->draft.fault;
        store->stage = DRAFT_FAILED;
    } else if (job->task != TASK_WRITE) {
        store->stage = job->task == TASK_PUBLISH ? DRAFT_PUBLISHED : DRAFT_SYNCED;
    }
}

void snapshot_store_advance(struct snapshot_store *store, enum patience patience) {
    collect(store, patience);
    bool is_last = store->stage == DRAFT_COMPLETE;
    if (store->worker.is_busy ||
        !(is_last || (store->stage == DRAFT_OPEN && store->stream.size >= store->smallest_write)))
        return;
    struct buffer spent = store->job.stream;
    store->job.stream = store->stream;
    store->job.task = is_last ? TASK_WRITE_LAST : TASK_WRITE;
    store->stream = spent;
    store->stream.size = 0;
    if (is_last)
        store->stage = DRAFT_SYNCING;
    worker_begin(&store->worker);
}

void snapshot_store_publish(struct snapshot_store *store, struct log_cursor place) {
    assert(store->stage == DRAFT_SYNCED);
    store->job.draft.header.position = place.position;
    store->job.draft.header.chain = place.chain;
    store->job.task = TASK_PUBLISH;
    store->stage = DRAFT_PUBLISHING;
    worker_begin(&store->worker);
}

uint64_t snapshot_store_size(const struct snapshot_store *store) {
    return FILE_HEADER_SIZE + store->job.draft.cursor.position;
}

void snapshot_store_abandon(struct snapshot_store *store) {
    collect(store, WAIT);
    draft_close(&store->job.draft);
    buffer_free(&store->stream);
    buffer_free(&store->job.stream);
    store->stage = DRAFT_NONE;
}

bool snapshot_store_adopt(struct snapshot_store *store, uint64_t needed_position) {
    assert(store->stage == DRAFT_PUBLISHED);
    snapshot_store_abandon(store);
    store->job.task = TASK_RETIRE;
    store->job.retired_file = store->file;
    store->job.needed_position = needed_position;
    worker_begin(&store->worker);
    return snapshot_store_open(store);
}

void snapshot_store_free(struct snapshot_store *store) {
    snapshot_store_abandon(store);
    worker_free(&store->worker);
    if (store->file >= 0)
        store->directory->close(store->directory, store->file);
}

void snapshot_stream_begin(struct buffer *stream, const struct snapshot_metadata *metadata) {
    struct buffer record = {0};
    snapshot_metadata_encode(metadata, &record);
    encode_string(stream, buffer_bytes(&record));
    buffer_free(&record);
}

bool snapshot_stream_add(struct buffer *stream, struct snapshot *snapshot, size_t budget) {
    struct buffer record = {0};
    bool has_more = snapshot_next(snapshot, budget, &record);
    if (record.size > 0)
        encode_string(stream, buffer_bytes(&record));
    buffer_free(&record);
    return has_more;
}

bool snapshot_write_first(struct directory *directory, const struct file_header *header,
                          const struct snapshot_metadata *metadata,
                          bool (*next)(void *context, struct buffer *stream), void *context,
                          struct fault *fault) {
    struct draft draft = draft_of(directory, *header);
    struct buffer stream = {0};
    snapshot_stream_begin(&stream, metadata);
    for (bool has_more = draft_create(&draft); has_more && !draft.fault.error;) {
        has_more = next(context, &stream);
        if (!has_more || stream.size >= SMALLEST_FIRST_WRITE) {
            (void)draft_append(&draft, buffer_bytes(&stream));
            stream.size = 0;
        }
        progress_note(0);
    }
    buffer_free(&stream);
    bool is_written = draft_publish(&draft);
    draft_close(&draft);
    *fault = draft.fault;
    return is_written;
}
