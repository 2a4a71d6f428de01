#include "log/writer.h"

#include "base/clock.h"
#include "base/codec.h"
#include "base/memory.h"

enum {
    LARGEST_QUEUE = 1024 * 1024,
    SYNC_INTERVAL_MILLISECONDS = 1000,
    /* How long after a write comes the next attempt if it failed, or else the frame that says that
     * it was synced, if no other has by then. */
    QUIET_MILLISECONDS = 100,
    /* A generous bound on what frames add to records: this many bytes, and one in so many. */
    FRAMING_BYTES = 8 * FRAME_HEADER_SIZE,
    FRAMING_SHARE = 16,
};

static void sync_segments(void *context) {
    struct writer *writer = context;
    struct sync_job *job = &writer->job;
    struct directory *directory = writer->segments->directory;
    int64_t began = clock_steady_nanoseconds();
    for (size_t i = 0; i < job->count && !job->fault.error; i++) {
        const struct segment *segment = &job->segments[i];
        int error = directory->sync(directory, segment->file);
        if (error)
            (void)fault_require(&job->fault, error, "sync",
                                file_name_of(FILE_KIND_SEGMENT, segment->start).text);
    }
    job->microseconds = (uint64_t)(clock_steady_nanoseconds() - began) / 1000;
}

void writer_init(struct writer *writer, struct segments *segments, struct log_cursor cursor,
                 uint64_t claimed) {
    *writer = (struct writer){
        .segments = segments,
        .cursor = cursor,
        .data_end = cursor.position,
        .synced = cursor.position,
        .claimed = claimed,
    };
    worker_init(&writer->worker, sync_segments, writer);
    writer->worker.is_urgent = true;
}

static uint64_t framed_size(uint64_t size) {
    return size + size / FRAMING_SHARE + FRAMING_BYTES;
}

uint64_t writer_reach(const struct writer *writer, size_t size) {
    uint64_t bounded = size < INT64_MAX / 2 ? size : INT64_MAX / 2;
    return writer->cursor.position + framed_size(writer->queue.size - writer->queue_done + bounded);
}

/* Writes one frame, with as much of `rest` as fits, and cuts `rest` down to that. */
static bool write_frame(struct writer *writer, enum frame_kind kind, struct bytes *rest,
                        int64_t now) {
    struct segments *segments = writer->segments;
    struct log_cursor cursor = writer->cursor;
    writer->written_at = now;
    size_t size = rest->size < LARGEST_PAYLOAD ? rest->size : LARGEST_PAYLOAD;
    /* Rule 4 of the format: the frame after this one needs a place too. */
    uint64_t reach = cursor.position + FRAME_HEADER_SIZE + size + FRAME_HEADER_SIZE + 1;
    if (reach > segments->end && !segments_extend(segments, reach, now)) {
        writer->fault = segments->fault;
        return false;
    }
    const struct segment *segment = segments_find(segments, cursor.position);
    uint64_t offset = FILE_HEADER_SIZE + cursor.position - segment->start;
    size_t room = segment->end - cursor.position - FRAME_HEADER_SIZE;
    rest->size = size < room ? size : room;
    char header[FRAME_HEADER_SIZE];
    frame_encode(&cursor, kind, writer->synced, *rest, header);
    int error = segments->directory->write(segments->directory, segment->file, offset,
                                           (struct bytes){header, sizeof header}, *rest);
    if (error) {
        (void)fault_check(&writer->fault, error, "write",
                          file_name_of(FILE_KIND_SEGMENT, segment->start).text);
        writer->fault.is_fatal = !file_error_is_no_room(error);
        return false;
    }
    cursor.position = frame_position(cursor.position, segment->end);
    writer->written_bytes += FRAME_HEADER_SIZE + rest->size;
    writer->cursor = cursor;
    writer->claimed = writer->synced;
    writer->fault.error = 0;
    return true;
}

static bool write_queue(struct writer *writer, int64_t now) {
    struct buffer *queue = &writer->queue;
    if (writer->fault.is_fatal)
        return false;
    while (writer->queue_done < queue->size) {
        struct bytes rest = {queue->data + writer->queue_done, queue->size - writer->queue_done};
        if (!write_frame(writer, writer->is_continuing ? FRAME_CONTINUED : FRAME_FRESH, &rest, now))
            return false;
        writer->is_continuing = true;
        writer->queue_done += rest.size;
        writer->data_end = writer->cursor.position;
    }
    queue->size = writer->queue_done = 0;
    return true;
}

bool writer_flush(struct writer *writer, int64_t now) {
    if (!write_queue(writer, now))
        return false;
    if (writer->queue.capacity > (size_t)2 * LARGEST_QUEUE)
        buffer_free(&writer->queue);
    writer->is_continuing = false;
    writer->written = writer->appended;
    if (writer->policy != SYNC_ALWAYS)
        writer->durable = writer->written;
    return true;
}

static bool may_write(const struct writer *writer, int64_t now) {
    return !writer->fault.error || now >= writer->written_at + QUIET_MILLISECONDS;
}

void writer_append(struct writer *writer, struct bytes record, int64_t now) {
    encode_varint(&writer->queue, record.size);
    while (record.size > LARGEST_QUEUE && may_write(writer, now)) {
        buffer_append(&writer->queue, (struct bytes){record.data, LARGEST_QUEUE});
        record = (struct bytes){record.data + LARGEST_QUEUE, record.size - LARGEST_QUEUE};
        if (!write_queue(writer, now))
            break;
    }
    buffer_append(&writer->queue, record);
    writer->appended++;
    if ((writer->queue.size >= LARGEST_QUEUE || writer->is_continuing) && may_write(writer, now))
        (void)writer_flush(writer, now);
}

static void begin_sync(struct writer *writer, int64_t now) {
    const struct segments *segments = writer->segments;
    struct sync_job *job = &writer->job;
    job->position = writer->cursor.position;
    job->records = writer->written;
    job->count = 0;
    for (size_t i = 0; i < segments->count && segments->open[i].start < job->position; i++) {
        job->segments = memory_grow(job->segments, &job->capacity, i + 1, sizeof *job->segments);
        job->segments[job->count++] = segments->open[i];
    }
    writer->sync_began_at = now;
    worker_begin(&writer->worker);
}

static void collect_sync(struct writer *writer, enum patience patience) {
    const struct sync_job *job = &writer->job;
    if (!worker_collect(&writer->worker, patience))
        return;
    if (job->fault.error) {
        writer->fault = job->fault;
        return;
    }
    sync_stats_add(&writer->stats, job->microseconds);
    writer->latest_sync_microseconds = job->microseconds;
    writer->synced = job->position;
    if (job->records > writer->durable)
        writer->durable = job->records;
    segments_close_before(writer->segments, writer->synced);
}

static int64_t sync_deadline(const struct writer *writer) {
    /* A full segment is synced under any policy, so that it can be closed. */
    if (writer->segments->open[0].end <= writer->cursor.position)
        return 0;
    if (writer->synced >= writer->data_end || writer->policy == SYNC_NEVER)
        return INT64_MAX;
    return writer->policy == SYNC_ALWAYS ? 0 : writer->sync_began_at + SYNC_INTERVAL_MILLISECONDS;
}

/* Without a later frame that says it was synced, damage to a frame would pass for a torn tail. */
static bool lacks_claim(const struct writer *writer) {
    return writer->claimed < writer->data_end && writer->claimed < writer->synced;
}

static int64_t write_deadline(const struct writer *writer) {
    bool is_owed = writer->fault.error || lacks_claim(writer);
    return is_owed ? writer->written_at + QUIET_MILLISECONDS : INT64_MAX;
}

void writer_advance(struct writer *writer, bool expects_more, int64_t now) {
    collect_sync(writer, DO_NOT_WAIT);
    bool is_syncing = writer->worker.is_busy;
    if (writer->fault.is_fatal || ((is_syncing || expects_more) && writer->policy == SYNC_ALWAYS))
        return;
    if (writer->written < writer->appended || writer->durable < writer->written) {
        if (may_write(writer, now))
            (void)writer_flush(writer, now);
    } else if (now >= write_deadline(writer)) {
        (void)write_frame(writer, FRAME_FRESH, &(struct bytes){0}, now);
    }
    if (!is_syncing && !writer->fault.is_fatal && now >= sync_deadline(writer))
        begin_sync(writer, now);
}

int64_t writer_deadline(const struct writer *writer) {
    if (writer->worker.is_busy)
        return INT64_MAX;
    int64_t sync = sync_deadline(writer);
    int64_t write = write_deadline(writer);
    return sync < write ? sync : write;
}

void writer_sync(struct writer *writer, int64_t now) {
    collect_sync(writer, WAIT);
    if (writer->fault.is_fatal || writer->synced == writer->cursor.position)
        return;
    begin_sync(writer, now);
    collect_sync(writer, WAIT);
}

void writer_free(struct writer *writer) {
    collect_sync(writer, WAIT);
    worker_free(&writer->worker);
    buffer_free(&writer->queue);
    memory_free(writer->job.segments);
}
