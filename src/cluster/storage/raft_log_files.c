/* Recovering Raft's log from its files, and writing to them. */
#include "cluster/storage/raft_log.h"

#include "log/repair.h"

struct recovery {
    struct raft_log *log;
    const struct survey *survey;
    record_visitor *visit;
    void *context;
};

/* The log is read from a little before the snapshot's last entry. What is met there may have been
 * replaced before the snapshot was taken, and need not follow from it. */
static bool recover_entry(struct raft_log *log, const struct entry_record *entry,
                          struct log_cursor place) {
    if (entry->index <= log->snapshot.index) {
        raft_log_forget_entries(log);
        return true;
    }
    if (entry->index > raft_log_last_index(log) + 1 || entry->term < log->snapshot.term)
        return log->snapshot.index > 0;
    (void)raft_log_put(log, entry, place, false);
    return true;
}

static bool recover_record(void *context, struct bytes record) {
    const struct recovery *recovery = context;
    const struct survey *survey = recovery->survey;
    struct raft_log *log = recovery->log;
    struct entry_record entry;
    if (!survey->has_checkpoint || survey->is_checkpoint_whole)
        return entry_record_decode(&entry, record) && recover_entry(log, &entry, survey->fresh);
    if (survey->checkpoint_records > 0)
        return recovery->visit(recovery->context, record);
    bool is_decoded = snapshot_metadata_decode(&log->snapshot, record);
    raft_log_forget_entries(log);
    return is_decoded;
}

/* A node makes the files of its log before it takes part in any election. */
static void note_missing_log(struct survey *survey, const struct directory *directory,
                             const struct identity *identity) {
    if (survey->verdict != SURVEY_SOUND || survey->segment_count > 0 || identity->term <= 1 ||
        identity->version < FIRST_VERSION_WITH_OWN_FILES)
        return;
    survey->verdict = SURVEY_DAMAGED;
    buffer_printf(&survey->problem, "the log in %s is missing", directory->path);
}

void raft_log_survey(struct raft_log *log, struct directory *directory,
                     const struct identity *identity, struct survey *survey, record_visitor *visit,
                     void *context) {
    *log = (struct raft_log){.directory = directory, .first_index = 1, .read_segment.file = -1};
    raft_log_set_charter(log, &identity->charter);
    (void)survey_directory(survey, directory, recover_record,
                           &(struct recovery){log, survey, visit, context});
    note_missing_log(survey, directory, identity);
    log->identity = survey->end.identity;
    log->snapshot_size = survey->checkpoint_size;
    log->stored_index = raft_log_last_index(log);
}

bool raft_log_can_be_cut(const struct survey *survey) {
    bool needs_snapshot =
        survey->has_checkpoint || (survey->segment_count > 0 && survey->segments[0].start > 0);
    return survey->verdict == SURVEY_DAMAGED && survey->has_identity && !survey->has_bad_record &&
           needs_snapshot == survey->is_checkpoint_whole;
}

/* Leaves a survey as if all from the damage on were a torn tail. */
static bool cut_at_damage(struct directory *directory, struct survey *survey, struct fault *fault) {
    size_t kept = survey->first_needed;
    while (kept < survey->segment_count && survey->segments[kept].capacity > 0)
        kept++;
    if (kept == survey->first_needed)
        kept = survey->first_needed = 0;
    while (survey->segment_count > kept) {
        uint64_t start = survey->segments[--survey->segment_count].start;
        struct file_name name = file_name_of(FILE_KIND_SEGMENT, start);
        if (!fault_check(fault, directory->remove(directory, name.text), "remove", name.text))
            return false;
    }
    survey->synced = survey->end.position;
    survey->head_version = 0;
    return true;
}

bool raft_log_open(struct raft_log *log, struct survey *survey, uint64_t fresh_identity,
                   const struct raft_log_tuning *tuning, struct fault *fault) {
    if (survey->verdict != SURVEY_SOUND && !cut_at_damage(log->directory, survey, fault))
        return false;
    struct log_cursor end = survey->end;
    if (!survey->has_identity)
        log->identity = end.identity = fresh_identity;
    log->cache_size = tuning->cache_size;
    log->is_writable = true;
    segments_init(&log->segments, log->directory, end.identity, end.position,
                  tuning->smallest_segment);
    segments_scale(&log->segments, log->snapshot_size);
    log->segments.wants_zeros = true;
    writer_init(&log->writer, &log->segments, end,
                survey->log_records > 0 ? survey->synced : end.position);
    log->writer.policy = SYNC_ALWAYS;
    if (!repair_directory(survey, &log->segments, fault))
        return false;
    bool has_segment = segments_extend(&log->segments, end.position + 1, 0);
    *fault = log->segments.fault;
    return has_segment;
}

void raft_log_append(struct raft_log *log, const struct entry_record *entry, int64_t now) {
    struct writer *writer = &log->writer;
    if (writer->written == writer->appended)
        log->place = writer->cursor;
    log->record.size = 0;
    entry_record_encode(entry, &log->record);
    writer_append(writer, buffer_bytes(&log->record), now);
    raft_log_put(log, entry, log->place, true)->record = writer->appended;
}

void raft_log_advance(struct raft_log *log, int64_t now) {
    writer_advance(&log->writer, false, now);
    segments_tend(&log->segments, writer_reach(&log->writer, 0), now);
    raft_log_note_stored(log);
}

int64_t raft_log_deadline(const struct raft_log *log) {
    int64_t due = writer_deadline(&log->writer);
    const struct segments *segments = &log->segments;
    bool will_retry = segments->fault.error && !segments->worker.is_busy;
    return will_retry && segments->retry_at < due ? segments->retry_at : due;
}

bool raft_log_drain(struct raft_log *log, int64_t now) {
    bool is_written = writer_flush(&log->writer, now);
    writer_sync(&log->writer, now);
    raft_log_note_stored(log);
    return is_written && !log->writer.fault.is_fatal;
}

bool raft_log_make_room(struct raft_log *log, size_t size, bool spares_reserve, int64_t now) {
    struct segments *segments = &log->segments;
    if (log->writer.fault.error)
        return false;
    uint64_t reach =
        writer_reach(&log->writer, size) + (spares_reserve ? segments_reserve(segments) : 0);
    if (reach <= segments->end || segments_extend(segments, reach, now))
        return true;
    if (!spares_reserve)
        log->refused_end = segments->end;
    return false;
}

/* The supply of segments fails well before the log reaches its end, and that is the time to act. */
enum room raft_log_room(const struct raft_log *log) {
    const struct segments *segments = &log->segments;
    if (log->writer.fault.error || (segments->fault.error && log->refused_end == segments->end))
        return ROOM_NONE;
    bool is_near_end =
        writer_reach(&log->writer, 0) + 2 * segments_reserve(segments) > segments->end;
    return segments->fault.error && is_near_end ? ROOM_SHORT : ROOM_ENOUGH;
}

const struct fault *raft_log_fault(const struct raft_log *log) {
    if (log->read_fault.error)
        return &log->read_fault;
    if (log->writer.fault.error && !log->segments.fault.is_fatal)
        return &log->writer.fault;
    return log->segments.fault.error ? &log->segments.fault : NULL;
}

bool raft_log_seal(struct raft_log *log, int64_t now, struct fault *fault) {
    /* This is the last attempt, so it does not wait for its turn. */
    log->segments.retry_at = 0;
    if (raft_log_drain(log, now))
        return head_write(log->directory, log->identity, log->writer.synced, fault);
    *fault = log->writer.fault;
    return false;
}

void raft_log_free(struct raft_log *log) {
    if (!log->directory)
        return;
    if (log->is_writable) {
        writer_free(&log->writer);
        segments_free(&log->segments);
    }
    raft_log_forget_entries(log);
    buffer_free(&log->record);
}
