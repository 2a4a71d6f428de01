#include "cluster/migration.h"

#include "base/clock.h"
#include "base/crc32c.h"
#include "base/logger.h"
#include "base/memory.h"
#include "base/progress.h"
#include "cluster/node/cluster.h"
#include "cluster/node/configuration.h"
#include "cluster/storage/snapshot_store.h"

#include <endian.h>
#include <errno.h>
#include <raft/uv.h>
#include <stdlib.h>
#include <unistd.h>

enum { COPY_SIZE = 1024 * 1024 };

/* What libraft has read. */
struct old_state {
    raft_term term;
    raft_id voted_for;
    struct raft_snapshot *snapshot;
    raft_index first_index;
    struct raft_entry *entries;
    size_t count;
};

static bool is_old_file(const char *name) {
    struct bytes text = bytes_of(name);
    return bytes_start_with(text, BYTES("metadata")) || bytes_start_with(text, BYTES("open-")) ||
           bytes_start_with(text, BYTES("snapshot-")) || bytes_start_with(text, BYTES("tmp-")) ||
           (strspn(name, "0123456789") == 16 && name[16] == '-');
}

static void remove_file(void *directory, const char *name) {
    (void)((struct directory *)directory)->remove(directory, name);
}

static void remove_if_old(void *directory, const char *name) {
    if (is_old_file(name))
        remove_file(directory, name);
}

static void remove_if_new(void *directory, const char *name) {
    if (bytes_start_with(bytes_of(name), BYTES("txspace")))
        remove_file(directory, name);
}

struct copying {
    struct directory *from;
    struct directory *to;
    char *room;
    int error;
};

static int copy_contents(const struct copying *copying, int source, int target) {
    uint64_t size = 0;
    int error = copying->from->size(copying->from, source, &size);
    for (uint64_t offset = 0; !error && offset < size; offset += COPY_SIZE) {
        struct bytes part = {copying->room, size - offset < COPY_SIZE ? size - offset : COPY_SIZE};
        error = copying->from->read(copying->from, source, offset, copying->room, part.size);
        if (!error)
            error = copying->to->write(copying->to, target, offset, part, BYTES(""));
        progress_note(0);
    }
    return error;
}

static void copy_if_old(void *context, const char *name) {
    struct copying *copying = context;
    int source = -1;
    int target = -1;
    if (copying->error || !is_old_file(name) ||
        (copying->error = copying->from->open(copying->from, name, FILE_READ, &source)))
        return;
    copying->error = copying->to->open(copying->to, name, FILE_CREATE, &target);
    if (!copying->error) {
        copying->error = copy_contents(copying, source, target);
        copying->to->close(copying->to, target);
    }
    copying->from->close(copying->from, source);
}

/* After a crash in the midst of installing a snapshot, the first attempt only tidies up. The
 * transport is never used, but libraft's storage does not come without one. */
static bool load_old_state(const char *path, const struct identity *identity,
                           struct old_state *old) {
    uv_loop_t loop;
    struct raft_uv_transport transport = {.version = 1};
    struct raft_io io = {0};
    if (uv_loop_init(&loop) != 0 || raft_uv_tcp_init(&transport, &loop) != 0)
        abort();
    int error = raft_uv_init(&io, &loop, path, &transport);
    if (!error) {
        raft_uv_set_auto_recovery(&io, false);
        error = io.init(&io, identity->id, identity->address.text);
        if (!error) {
            for (int attempt = 0; attempt == 0 || (attempt == 1 && error == RAFT_CORRUPT);
                 attempt++)
                error = io.load(&io, &old->term, &old->voted_for, &old->snapshot, &old->first_index,
                                &old->entries, &old->count);
            io.close(&io, NULL);
            (void)uv_run(&loop, UV_RUN_DEFAULT);
        }
        raft_uv_close(&io);
    }
    if (error) {
        logger_write(LOGGER_WARNING, "The earlier release's files cannot be read: %s",
                     io.errmsg[0] ? io.errmsg : raft_strerror(error));
        *old = (struct old_state){0};
    }
    raft_uv_tcp_close(&transport);
    (void)uv_loop_close(&loop);
    return !error;
}

static void free_old_state(struct old_state *old) {
    for (size_t i = 0; i < old->count; i++)
        if (i == 0 || old->entries[i].batch != old->entries[i - 1].batch)
            raft_free(old->entries[i].batch);
    raft_free(old->entries);
    if (!old->snapshot)
        return;
    raft_configuration_close(&old->snapshot->configuration);
    raft_free(old->snapshot->bufs[0].base);
    raft_free(old->snapshot->bufs);
    raft_free(old->snapshot);
}

static bool read_copy(struct directory *directory, const char *beside,
                      const struct identity *identity, struct old_state *old) {
    struct buffer path = {0};
    buffer_printf(&path, "%s.copy", beside);
    struct copying copying = {directory, .room = memory_alloc(COPY_SIZE)};
    int error = directory_open(path.data, DIRECTORY_WRITE, &copying.to);
    if (!error)
        error = copying.to->list(copying.to, remove_file, copying.to);
    if (!error)
        error = directory->list(directory, copy_if_old, &copying);
    if (error || copying.error)
        logger_write(LOGGER_WARNING, "%s cannot be copied to %s: %s", directory->path, path.data,
                     strerror(error ? error : copying.error));
    bool is_read = !error && !copying.error && load_old_state(path.data, identity, old);
    if (copying.to) {
        (void)copying.to->list(copying.to, remove_file, copying.to);
        directory_close(copying.to);
        (void)rmdir(path.data);
    }
    memory_free(copying.room);
    buffer_free(&path);
    return is_read;
}

/* The old snapshot is a version (1 byte), the stream, and the CRC32C of both (4). */
static bool find_stream(const struct raft_buffer *image, struct bytes *stream) {
    uint32_t checksum = 0;
    if (image->len < 1 + sizeof checksum)
        return false;
    struct bytes covered = {image->base, image->len - sizeof checksum};
    memcpy(&checksum, covered.data + covered.size, sizeof checksum);
    *stream = (struct bytes){covered.data + 1, covered.size - 1};
    return covered.data[0] < FIRST_VERSION_WITH_OWN_FILES &&
           crc32c(0, covered) == le32toh(checksum);
}

/* Empty records were allowed then. */
static bool add_old_record(void *rest, struct buffer *stream) {
    struct decoder *decoder = rest;
    struct bytes record = decode_string(decoder);
    if (record.size > 0)
        encode_string(stream, record);
    return !decoder->failed && decoder->rest.size > 0;
}

static bool write_snapshot(struct directory *directory, const struct raft_snapshot *old,
                           struct fault *fault) {
    struct decoder stream = {0};
    if (old->configuration.n > MAX_MEMBERS || !find_stream(&old->bufs[0], &stream.rest))
        return fault_check(fault, EBADMSG, "read", "snapshot-*");
    struct snapshot_metadata metadata = {old->index, old->term, old->configuration_index};
    configuration_pack(old->configuration.servers, old->configuration.n, &metadata.configuration);
    struct file_header header = {.kind = FILE_KIND_CHECKPOINT,
                                 .identity = new_log_identity(),
                                 .time = clock_unix_microseconds() / 1000};
    return snapshot_write_first(directory, &header, &metadata, add_old_record, &stream, fault);
}

static bool skip_record(void *context, struct bytes record) {
    (void)context, (void)record;
    return true;
}

static bool write_entries(struct directory *directory, const struct identity *identity,
                          const struct old_state *old, struct fault *fault) {
    struct raft_log log;
    struct survey survey;
    raft_log_survey(&log, directory, identity, &survey, skip_record, NULL);
    bool is_written =
        fault_check(fault, survey.verdict == SURVEY_SOUND ? 0 : EBADMSG, "read", CHECKPOINT_NAME) &&
        raft_log_open(&log, &survey, new_log_identity(), &CLUSTER_TUNING.log, fault);
    for (size_t i = 0; is_written && i < old->count; i++) {
        const struct raft_entry *entry = &old->entries[i];
        struct entry_record record = {old->first_index + i,
                                      entry->term,
                                      (enum log_entry_type)entry->type,
                                      {entry->buf.base, entry->buf.len}};
        is_written = fault_check(fault, record.index > raft_log_last_index(&log) + 1 ? EBADMSG : 0,
                                 "read", "0*");
        if (is_written && record.index > log.snapshot.index)
            raft_log_append(&log, &record, 0);
        if (log.cached_bytes > 2 * log.cache_size)
            (void)raft_log_drain(&log, 0);
        progress_note(0);
    }
    is_written = is_written && raft_log_seal(&log, 0, fault);
    survey_free(&survey);
    raft_log_free(&log);
    return is_written;
}

bool migrate_into(struct directory *source, struct directory *target, struct identity *identity) {
    struct old_state old = {0};
    if (!read_copy(source, target->path, identity, &old))
        return false;
    identity->term = old.term;
    identity->voted_for = old.voted_for;
    struct fault fault = {0};
    bool is_written = (!old.snapshot || write_snapshot(target, old.snapshot, &fault)) &&
                      write_entries(target, identity, &old, &fault);
    free_old_state(&old);
    if (!is_written)
        (void)target->list(target, remove_if_new, target);
    else if (identity_save(identity, target, &fault))
        return true;
    fault_log(&fault, target, "The migration failed");
    return false;
}

static bool rewrite(struct directory *directory, struct identity *identity) {
    logger_write(LOGGER_NOTICE, "Migrating %s from format %d to format %d", directory->path,
                 identity->version, FORMAT_VERSION);
    (void)directory->list(directory, remove_if_new, directory);
    if (migrate_into(directory, directory, identity))
        return true;
    logger_write(LOGGER_WARNING, "Cannot start: %s is not migrated, and has lost nothing",
                 directory->path);
    return false;
}

bool migrate_node(struct directory *directory) {
    struct identity identity;
    if (identity_load(&identity, directory) != 0)
        return true; /* The node's start says what is wrong. */
    if (identity.version < FIRST_VERSION_WITH_OWN_FILES && !rewrite(directory, &identity))
        return false;
    /* A run that was killed may have left the new identity's name unsynced. */
    if (directory->sync_names(directory) == 0)
        (void)directory->list(directory, remove_if_old, directory);
    return true;
}
