/* The entries in memory, and reading payloads back. */
#include "cluster/storage/raft_log.h"

#include "base/logger.h"
#include "base/memory.h"

#include <assert.h>
#include <errno.h>
#include <stdlib.h>

/* The log's memory does not count towards maxmemory. */
static void *resize(void *block, size_t size) {
    block = memory_resize_uncounted(block, size);
    if (size > 0 && !block) {
        logger_write(LOGGER_NOTHING, "Out of memory: the system refused %zu bytes", size);
        abort();
    }
    return block;
}

static void drop_payload(struct raft_log *log, struct log_entry *entry) {
    if (!entry->payload)
        return;
    log->cached_bytes -= entry->size;
    entry->payload = resize(entry->payload, 0);
}

/* What was being written of the entries that go must not pass for their successors. */
static void clip_pending_writes(struct raft_log *log) {
    if (log->stored_index > raft_log_last_index(log))
        log->stored_index = raft_log_last_index(log);
}

static void truncate_from(struct raft_log *log, uint64_t index) {
    while (log->count > 0 && raft_log_last_index(log) >= index) {
        struct log_entry *last = &log->entries[log->count - 1];
        if (raft_log_last_index(log) > log->snapshot.index)
            log->size -= last->size;
        drop_payload(log, last);
        log->count--;
    }
    clip_pending_writes(log);
    if (log->evicted_index > raft_log_last_index(log))
        log->evicted_index = raft_log_last_index(log);
}

struct log_entry *raft_log_put(struct raft_log *log, const struct entry_record *entry,
                               struct log_cursor place, bool keeps_payload) {
    assert(entry->index > log->snapshot.index && entry->index <= raft_log_last_index(log) + 1);
    truncate_from(log, entry->index);
    if (log->count == log->capacity) {
        log->capacity += log->capacity / 2 + 64;
        log->entries = resize(log->entries, log->capacity * sizeof *log->entries);
    }
    struct log_entry *added = &log->entries[log->count++];
    *added = (struct log_entry){.term = entry->term,
                                .position = place.position,
                                .chain = place.chain,
                                .size = (uint32_t)entry->payload.size,
                                .type = entry->type};
    log->size += added->size;
    if (keeps_payload || entry->type == LOG_ENTRY_CHANGE) {
        added->payload = resize(NULL, entry->payload.size + 1);
        bytes_put(added->payload, entry->payload);
        log->cached_bytes += added->size;
    }
    return added;
}

void raft_log_set_charter(struct raft_log *log, const struct packed_configuration *charter) {
    truncate_from(log, 0);
    struct entry_record first = {1, 1, LOG_ENTRY_CHANGE, packed_configuration_bytes(charter)};
    if (charter->size > 0)
        (void)raft_log_put(log, &first, (struct log_cursor){0}, true);
    log->stored_index = raft_log_last_index(log);
}

void raft_log_note_stored(struct raft_log *log) {
    for (const struct log_entry *next = NULL; (next = raft_log_entry(log, log->stored_index + 1)) &&
                                              next->record <= log->writer.durable;)
        log->stored_index++;
    while (log->cached_bytes > log->cache_size && log->evicted_index < log->stored_index) {
        struct log_entry *entry = raft_log_entry(log, ++log->evicted_index);
        if (entry && entry->type != LOG_ENTRY_CHANGE)
            drop_payload(log, entry);
    }
}

uint64_t raft_log_term(const struct raft_log *log, uint64_t index) {
    const struct log_entry *entry = raft_log_entry(log, index);
    if (entry)
        return entry->term;
    return index == log->snapshot.index ? log->snapshot.term : 0;
}

uint64_t raft_log_configuration(const struct raft_log *log, uint64_t index, struct bytes *packed) {
    for (; index > log->snapshot.index; index--) {
        const struct log_entry *entry = raft_log_entry(log, index);
        if (entry->type == LOG_ENTRY_CHANGE) {
            *packed = (struct bytes){entry->payload, entry->size};
            return index;
        }
    }
    *packed = packed_configuration_bytes(&log->snapshot.configuration);
    return log->snapshot.configuration_index;
}

struct log_cursor raft_log_place(const struct raft_log *log, uint64_t index) {
    const struct log_entry *entry = raft_log_entry(log, index);
    return entry ? (struct log_cursor){log->identity, entry->position, entry->chain}
                 : log->writer.cursor;
}

static void close_read_segment(struct raft_log *log) {
    if (log->read_segment.file >= 0)
        log->directory->close(log->directory, log->read_segment.file);
    log->read_segment = (struct segment){.file = -1};
}

static int open_read_segment(struct raft_log *log, uint64_t position) {
    struct directory *directory = log->directory;
    struct segment *segment = &log->read_segment;
    if (position >= segment->start && position < segment->end)
        return 0;
    close_read_segment(log);
    int file = -1;
    int error = find_segment_start(directory, position, &segment->start);
    if (!error)
        error = directory->open(directory, file_name_of(FILE_KIND_SEGMENT, segment->start).text,
                                FILE_READ, &file);
    if (error)
        return error;
    segment->file = file;
    char text[FILE_HEADER_SIZE];
    struct file_header header;
    error = directory->read(directory, file, 0, text, sizeof text);
    if (error || file_header_decode(text, &header) != HEADER_GOOD)
        return error ? error : EBADMSG;
    segment->end = segment->start + header.capacity;
    return 0;
}

static bool load_frame(struct raft_log *log) {
    struct frame_reader *reader = &log->reader;
    const struct segment *segment = &log->read_segment;
    int error = open_read_segment(log, reader->cursor.position);
    if (!error)
        error = frame_reader_load(reader, log->directory, segment->file, segment->start);
    if (!error)
        reader->cursor.position = frame_position(reader->cursor.position, segment->end);
    return fault_require(&log->read_fault, error, "read back",
                         file_name_of(FILE_KIND_SEGMENT, segment->start).text);
}

/* Two entries with the same index and term are the same, so the first that is met will do. */
bool raft_log_read(struct raft_log *log, uint64_t index, struct bytes *payload) {
    const struct log_entry *entry = raft_log_entry(log, index);
    *payload = (struct bytes){entry->payload, entry->size};
    if (entry->payload)
        return true;
    if (!log->read_index || index != log->read_index + 1 ||
        entry->position > log->reader.cursor.position)
        frame_reader_seek(&log->reader, raft_log_place(log, index));
    log->read_index = 0;
    do {
        struct entry_record found;
        for (struct bytes record; frame_reader_take(&log->reader, &record);) {
            if (entry_record_decode(&found, record) && found.index == index &&
                found.term == entry->term) {
                log->read_index = index;
                *payload = found.payload;
                return true;
            }
        }
    } while (load_frame(log));
    return false;
}

void raft_log_forget_entries(struct raft_log *log) {
    truncate_from(log, 0);
    log->entries = resize(log->entries, 0);
    log->capacity = 0;
    log->stored_index = log->evicted_index = log->snapshot.index;
    log->first_index = log->snapshot.index + 1;
    log->size = 0;
    close_read_segment(log);
    frame_reader_seek(&log->reader, (struct log_cursor){0});
    log->read_index = 0;
}

void raft_log_compact(struct raft_log *log, const struct snapshot_metadata *snapshot, uint64_t size,
                      uint64_t first_kept) {
    bool is_continued = raft_log_term(log, snapshot->index) == snapshot->term;
    for (uint64_t index = log->snapshot.index + 1; is_continued && index <= snapshot->index;
         index++)
        log->size -= raft_log_entry(log, index)->size;
    log->snapshot = *snapshot;
    log->snapshot_size = size;
    segments_scale(&log->segments, size);
    if (!is_continued) {
        raft_log_forget_entries(log);
        return;
    }
    assert(first_kept >= log->first_index && first_kept <= snapshot->index + 1);
    size_t dropped = first_kept - log->first_index;
    for (size_t i = 0; i < dropped; i++)
        drop_payload(log, &log->entries[i]);
    log->count -= dropped;
    log->first_index = first_kept;
    memmove(log->entries, log->entries + dropped, log->count * sizeof *log->entries);
    if (log->evicted_index < first_kept - 1)
        log->evicted_index = first_kept - 1;
    close_read_segment(log);
}
