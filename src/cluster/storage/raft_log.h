/* Raft's log, in the segments of log/format.h.
 *
 *   1. The files only grow. An entry replaces the one with its index, and all after that.
 *   2. Memory has the term and the place of each entry, but the payloads only of those that are
 *      not yet stored, of changes of members, and of the latest few. Others are read back.
 *   3. The entries in memory are gapless, and the first is at most one past the snapshot.
 *   4. The snapshot's header names a place from which the files hold all entries after it.
 *
 * Times are steady milliseconds. */
#pragma once

#include "cluster/storage/frame_reader.h"
#include "cluster/storage/identity.h"
#include "log/writer.h"

struct log_entry {
    uint64_t term;
    uint64_t record; /* it is stored once so many of this run's records are durable */
    /* A fresh frame, at or before the one in which its record begins. */
    uint64_t position;
    uint32_t chain;
    uint32_t size;
    char *payload; /* or NULL */
    enum log_entry_type type;
};

/* What tests change, to get much done with few bytes. */
struct raft_log_tuning {
    uint64_t smallest_segment;
    size_t cache_size; /* for the payloads of stored entries */
};

enum room {
    ROOM_ENOUGH,
    ROOM_SHORT, /* only the reserve is left */
    ROOM_NONE,
};

struct raft_log {
    struct directory *directory;
    uint64_t identity; /* of its files */
    struct snapshot_metadata snapshot;
    uint64_t snapshot_size;

    struct log_entry *entries;
    size_t count;
    size_t capacity;
    uint64_t first_index;
    uint64_t stored_index; /* all up to here is synced */
    uint64_t size;         /* of the payloads after the snapshot */

    size_t cache_size;
    size_t cached_bytes;
    uint64_t evicted_index; /* only changes have payloads up to here */

    struct frame_reader reader;
    struct segment read_segment; /* its file is -1 if none is open */
    uint64_t read_index;         /* of the entry that the reader gave last, or 0 */
    struct fault read_fault;

    bool is_writable;
    struct segments segments;
    struct writer writer;
    struct log_cursor place; /* of the frame that the writer's queue will begin */
    struct buffer record;
    uint64_t refused_end; /* that of the segments when room was last denied */
};

/* Reads a directory and changes nothing in it. Visits the engine's records in the snapshot. The log
 * must not move. Free it and `survey` whatever the verdict. */
void raft_log_survey(struct raft_log *log, struct directory *directory,
                     const struct identity *identity, struct survey *survey, record_visitor *visit,
                     void *context);

/* Whether the damage that a survey found lies past the snapshot, so that the log can end there. */
bool raft_log_can_be_cut(const struct survey *survey);

/* Readies a surveyed log for writing, and cuts it at any damage. `fresh_identity` is for a
 * directory without files. */
bool raft_log_open(struct raft_log *log, struct survey *survey, uint64_t fresh_identity,
                   const struct raft_log_tuning *tuning, struct fault *fault);

/* Syncs the log and says so in the head. */
bool raft_log_seal(struct raft_log *log, int64_t now, struct fault *fault);
void raft_log_free(struct raft_log *log);

static inline uint64_t raft_log_last_index(const struct raft_log *log) {
    return log->first_index + log->count - 1;
}

/* NULL if the log does not have it. */
static inline struct log_entry *raft_log_entry(const struct raft_log *log, uint64_t index) {
    return index - log->first_index < log->count ? &log->entries[index - log->first_index] : NULL;
}

/* 0 unless it is in the log, or the last in the snapshot. */
uint64_t raft_log_term(const struct raft_log *log, uint64_t index);

/* The latest configuration up to `index`, and the index of that; or 0. */
uint64_t raft_log_configuration(const struct raft_log *log, uint64_t index, struct bytes *packed);

/* The payload lasts until the next call on the log. If it fails, `read_fault` says why. */
bool raft_log_read(struct raft_log *log, uint64_t index, struct bytes *payload);

/* For a log whose files have no entry: makes the charter, if there is one, its only entry. */
void raft_log_set_charter(struct raft_log *log, const struct packed_configuration *charter);

/* Puts an entry in memory alone. Its index is past the snapshot, and at most one past the last. */
struct log_entry *raft_log_put(struct raft_log *log, const struct entry_record *entry,
                               struct log_cursor place, bool keeps_payload);

/* The same, and queues it for the disk. */
void raft_log_append(struct raft_log *log, const struct entry_record *entry, int64_t now);

/* Takes note of a sync that has ended, and writes what is queued and begins the next. */
void raft_log_advance(struct raft_log *log, int64_t now);

/* When raft_log_advance is next due although nothing happens, or INT64_MAX. */
int64_t raft_log_deadline(const struct raft_log *log);

/* Waits until all is stored. False if it cannot be. */
bool raft_log_drain(struct raft_log *log, int64_t now);

/* Whether `size` more bytes fit, with or without leaving the reserve alone. */
bool raft_log_make_room(struct raft_log *log, size_t size, bool spares_reserve, int64_t now);
enum room raft_log_room(const struct raft_log *log);

/* What went wrong last, or NULL. A fatal fault comes first. */
const struct fault *raft_log_fault(const struct raft_log *log);

/* Where the files have an entry, or will have the next if the log does not have this one. */
struct log_cursor raft_log_place(const struct raft_log *log, uint64_t index);

/* Takes note of a new snapshot, and forgets the entries before `first_kept`. If the snapshot's last
 * entry is not in the log, it forgets them all. */
void raft_log_compact(struct raft_log *log, const struct snapshot_metadata *snapshot, uint64_t size,
                      uint64_t first_kept);

/* For raft_log_files.c. The first moves `stored_index` on, and trims the cache. */
void raft_log_note_stored(struct raft_log *log);
void raft_log_forget_entries(struct raft_log *log);
