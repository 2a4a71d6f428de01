#include "log/disk_log.h"

#include "base/logger.h"
#include "base/memory.h"
#include "log/checkpointer.h"
#include "log/recovery.h"
#include "log/repair.h"
#include "txn/engine.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    FULL_WARNING_MILLISECONDS = 10000,
    SPACE_CHECK_MILLISECONDS = 100,
    TIGHT_SPACE = 64 * 1024 * 1024, /* see `journal.is_tight` */
};

static const struct disk_log_tuning DEFAULT_TUNING = {
    .smallest_segment = UINT64_C(256) * 1024,
    .checkpoint_floor = UINT64_C(8) * 1024 * 1024,
    .checkpoint_slice = (size_t)16 * 1024,
    .has_threads = true,
};

struct disk_log {
    struct log log;
    struct engine *engine;
    struct directory *directory;
    bool owns_directory;
    struct segments segments;
    struct writer writer;
    struct checkpointer checkpointer;

    int64_t next_space_check_at;
    uint64_t refused_end; /* that of the segments at the latest refusal */
    bool has_warned;      /* that writes are refused, and has not yet said that they go on */
    int64_t next_warning_at;
    struct buffer refusal;
    struct buffer failure;
};

static struct disk_log *disk_log_of(struct log *log) {
    return CONTAINER_OF(log, struct disk_log, log);
}

static struct disk_log *owner_of(struct journal *journal) {
    return CONTAINER_OF(journal, struct disk_log, log.journal);
}

/* Brings the public fields up to date. */
static void publish(struct disk_log *self) {
    if (self->log.failure)
        return;
    const struct fault *faults[] = {&self->writer.fault, &self->segments.fault,
                                    &self->checkpointer.fault};
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        if (faults[i]->is_fatal) {
            self->log.failure = fault_describe(faults[i], self->directory, &self->failure);
            (void)eventfd_write(self->log.descriptor, 1);
            return;
        }
    }
    self->log.durable = self->writer.durable;
    self->log.sync_microseconds =
        self->writer.policy == SYNC_ALWAYS ? self->writer.latest_sync_microseconds : 0;
}

static uint64_t reach_with_reserve(const struct disk_log *self, size_t size) {
    return writer_reach(&self->writer, size) + segments_reserve(&self->segments);
}

/* Whether writes are being refused, if perhaps not yet the smallest. */
static bool is_full(const struct disk_log *self) {
    const struct segments *segments = &self->segments;
    return self->writer.fault.error ||
           (segments->fault.error &&
            (self->refused_end == segments->end || reach_with_reserve(self, 0) > segments->end));
}

static const char *refuse(struct disk_log *self, const struct fault *fault) {
    if (self->engine->steady >= self->next_warning_at) {
        fault_log(fault, self->directory, "Writes are refused until the log has room");
        self->has_warned = true;
        self->next_warning_at = self->engine->steady + FULL_WARNING_MILLISECONDS;
    }
    self->refused_end = self->segments.end;
    self->refusal.size = 0;
    buffer_printf(&self->refusal,
                  "MISCONF The write was refused, because there is no room for it on disk (%s). "
                  "Reads go on, and writes resume once there is room.",
                  strerror(fault->error));
    return self->refusal.data;
}

static const char *refusal(struct journal *journal, size_t size) {
    struct disk_log *self = owner_of(journal);
    if (self->writer.fault.error)
        return refuse(self, &self->writer.fault);
    uint64_t reach = reach_with_reserve(self, size);
    if (reach <= self->segments.end ||
        segments_extend(&self->segments, reach, self->engine->steady))
        return NULL;
    return refuse(self, &self->segments.fault);
}

static size_t buffer_memory(struct journal *journal) {
    const struct disk_log *self = owner_of(journal);
    const struct checkpointer *checkpointer = &self->checkpointer;
    const struct buffer *buffers[] = {&self->writer.queue, &checkpointer->record,
                                      &checkpointer->stream, &checkpointer->job.stream};
    size_t size = 0;
    for (size_t i = 0; i < COUNT_OF(buffers); i++)
        size += buffers[i]->data ? memory_size(buffers[i]->data) : 0;
    return size;
}

static void append(struct journal *journal, struct bytes record) {
    struct disk_log *self = owner_of(journal);
    writer_append(&self->writer, record, self->engine->steady);
}

static void watch_room(struct disk_log *self, int64_t now) {
    if (self->has_warned && self->segments.end > self->refused_end && !is_full(self)) {
        self->has_warned = false;
        logger_write(LOGGER_NOTICE, "The log has room again, and writes resume");
    }
    if (now < self->next_space_check_at)
        return;
    self->next_space_check_at = now + SPACE_CHECK_MILLISECONDS;
    self->log.journal.is_tight =
        self->segments.fault.error || self->directory->free_space(self->directory) < TIGHT_SPACE;
}

static void submit(struct log *log) {
    struct disk_log *self = disk_log_of(log);
    if (log->failure)
        return;
    int64_t now = self->engine->steady;
    writer_advance(&self->writer, log->expects_more, now);
    segments_tend(&self->segments, writer_reach(&self->writer, 0), now);
    watch_room(self, now);
    publish(self);
}

static void work(struct log *log) {
    struct disk_log *self = disk_log_of(log);
    submit(log);
    if (!log->failure)
        checkpointer_work(&self->checkpointer);
    publish(self);
}

static int64_t earlier(int64_t a, int64_t b) {
    return a < b ? a : b;
}

static int64_t idle_time(struct log *log) {
    const struct disk_log *self = disk_log_of(log);
    int64_t due =
        earlier(writer_deadline(&self->writer), checkpointer_deadline(&self->checkpointer));
    if (self->segments.fault.error && !self->segments.worker.is_busy)
        due = earlier(due, self->segments.retry_at);
    if (due == INT64_MAX || log->failure)
        return -1;
    return due > self->engine->steady ? due - self->engine->steady : 0;
}

static void set_sync_policy(struct log *log, enum sync_policy policy) {
    struct disk_log *self = disk_log_of(log);
    self->writer.policy = policy;
    self->segments.wants_zeros = policy == SYNC_ALWAYS;
}

static uint64_t request_checkpoint(struct log *log) {
    struct checkpoint_stats *stats = &disk_log_of(log)->checkpointer.stats;
    stats->is_scheduled = true;
    return stats->begun + 1;
}

static void get_stats(struct log *log, struct log_stats *stats) {
    const struct disk_log *self = disk_log_of(log);
    *stats = (struct log_stats){
        .syncs = self->writer.stats,
        .checkpoints = self->checkpointer.stats,
        .written_bytes = self->writer.written_bytes,
        .queued_bytes = self->writer.queue.size - self->writer.queue_done,
        .log_size = self->writer.cursor.position - self->checkpointer.position,
        .is_full = is_full(self),
    };
}

/* Syncs the log, and says so in the head: from then on, any loss is known to be damage. */
static bool seal(struct disk_log *self) {
    struct writer *writer = &self->writer;
    publish(self);
    if (self->log.failure)
        return false;
    /* This is the last attempt, so it does not wait for its turn. */
    self->segments.retry_at = 0;
    bool is_written = writer_flush(writer, self->engine->steady);
    writer_sync(writer, self->engine->steady);
    if (!is_written || writer->fault.is_fatal) {
        fault_log(&writer->fault, self->directory, "The end of the log could not be saved");
        return false;
    }
    struct fault fault = {0};
    if (!head_write(self->directory, writer->cursor.identity, writer->synced, &fault))
        fault_log(&fault, self->directory, "The log is complete, but could not be sealed");
    return !fault.is_fatal;
}

static void destroy(struct disk_log *self) {
    writer_free(&self->writer);
    segments_free(&self->segments);
    if (self->log.descriptor >= 0)
        (void)close(self->log.descriptor);
    if (self->owns_directory)
        directory_close(self->directory);
    buffer_free(&self->refusal);
    buffer_free(&self->failure);
    memory_free(self);
}

static bool close_log(struct log *log) {
    struct disk_log *self = disk_log_of(log);
    checkpointer_free(&self->checkpointer);
    bool is_sealed = seal(self);
    destroy(self);
    return is_sealed;
}

static const struct log INTERFACE = {
    .journal = {.refusal = refusal, .append = append, .buffer_memory = buffer_memory},
    .descriptor = -1,
    .submit = submit,
    .work = work,
    .idle_time = idle_time,
    .set_sync_policy = set_sync_policy,
    .checkpoint = request_checkpoint,
    .stats = get_stats,
    .close = close_log,
};

static struct disk_log *assemble(struct engine *engine, struct directory *directory,
                                 const struct survey *survey,
                                 const struct disk_log_tuning *tuning) {
    struct disk_log *self = memory_alloc(sizeof *self);
    *self = (struct disk_log){.log = INTERFACE, .engine = engine, .directory = directory};
    struct log_cursor end = survey->end;
    if (!survey->has_identity)
        end.identity = new_log_identity();
    segments_init(&self->segments, directory, end.identity, end.position, tuning->smallest_segment);
    writer_init(&self->writer, &self->segments, end,
                survey->log_records > 0 ? survey->synced : end.position);
    checkpointer_init(&self->checkpointer, engine, &self->writer, survey->checkpoint.position,
                      survey->checkpoint_size);
    self->checkpointer.memory = survey->memory_at_checkpoint;
    self->checkpointer.floor = tuning->checkpoint_floor;
    self->checkpointer.slice = tuning->checkpoint_slice;
    return self;
}

static bool spawn_workers(struct disk_log *self) {
    int descriptor = self->log.descriptor = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    int error = descriptor < 0 ? errno : worker_spawn(&self->writer.worker, "log-sync", descriptor);
    if (!error)
        error = worker_spawn(&self->segments.worker, "log-segments", descriptor);
    if (!error)
        error = worker_spawn(&self->checkpointer.worker, "log-checkpoint", descriptor);
    if (error)
        logger_write(LOGGER_WARNING, "Cannot start the log's threads: %s", strerror(error));
    return !error;
}

static bool repair(struct disk_log *self, const struct survey *survey) {
    struct fault fault = {0};
    if (!repair_directory(survey, &self->segments, &fault)) {
        fault_log(&fault, self->directory, "Cannot start");
        return false;
    }
    if (survey->torn_bytes > 0)
        logger_write(LOGGER_WARNING,
                     "Trimmed a torn tail of %" PRIu64 " bytes at offset %" PRIu64 " of %s/%s",
                     survey->torn_bytes, survey->torn_offset, self->directory->path,
                     survey->torn_file.text);
    return true;
}

struct log *disk_log_open_in(struct engine *engine, struct directory *directory,
                             enum sync_policy sync_policy, const struct disk_log_tuning *tuning) {
    struct survey survey;
    struct disk_log *self = NULL;
    if (recover_engine(engine, directory, &survey)) {
        self = assemble(engine, directory, &survey, tuning);
        set_sync_policy(&self->log, sync_policy);
        if (!repair(self, &survey) || (tuning->has_threads && !spawn_workers(self))) {
            checkpointer_free(&self->checkpointer);
            destroy(self);
            self = NULL;
        }
    }
    survey_free(&survey);
    return self ? &self->log : NULL;
}

struct log *disk_log_open(struct engine *engine, const struct disk_log_options *options) {
    struct directory *directory = NULL;
    int error = directory_open(options->directory, DIRECTORY_WRITE, &directory);
    if (error) {
        logger_write(LOGGER_WARNING, "Cannot start: the data directory %s cannot be used: %s",
                     options->directory,
                     error == EWOULDBLOCK ? "it is in use by another server or by txspace-check"
                                          : strerror(error));
        return NULL;
    }
    struct log *log = disk_log_open_in(engine, directory, options->sync_policy, &DEFAULT_TUNING);
    if (log)
        disk_log_of(log)->owns_directory = true;
    else
        directory_close(directory);
    return log;
}
