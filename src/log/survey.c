#include "log/survey.h"

#include "base/memory.h"
#include "log/reader.h"

#include <stdlib.h>

static bool missing(struct reader *reader, uint64_t position) {
    reader->name = file_name_of(FILE_KIND_SEGMENT, position);
    if (position == 0 && !reader->survey->has_checkpoint)
        return reader_stop(reader, SURVEY_DAMAGED, "is missing, or else " CHECKPOINT_NAME " is");
    if (position == reader->survey->checkpoint.position)
        return reader_stop(
            reader, SURVEY_DAMAGED,
            "(or an earlier segment that covers its position) is missing. To restore a "
            "backup, put " CHECKPOINT_NAME " in an empty directory");
    return reader_stop(reader, SURVEY_DAMAGED, "is missing");
}

static void note_name(void *context, const char *name) {
    struct reader *reader = context;
    struct survey *survey = reader->survey;
    uint64_t start = 0;
    if (strcmp(name, HEAD_NAME) == 0) {
        survey->has_head = true;
    } else if (strcmp(name, CHECKPOINT_NAME) == 0) {
        survey->has_checkpoint = true;
    } else if (parse_segment_name(name, &start)) {
        survey->segments = memory_grow(survey->segments, &reader->segment_capacity,
                                       survey->segment_count + 1, sizeof *survey->segments);
        survey->segments[survey->segment_count++] = (struct surveyed_segment){.start = start};
    }
}

static int compare_starts(const void *first, const void *second) {
    const struct surveyed_segment *a = first;
    const struct surveyed_segment *b = second;
    return (a->start > b->start) - (a->start < b->start);
}

static bool list_files(struct reader *reader) {
    struct survey *survey = reader->survey;
    int error = reader->directory->list(reader->directory, note_name, reader);
    if (survey->segments)
        qsort(survey->segments, survey->segment_count, sizeof *survey->segments, compare_starts);
    return !error || reader_unreadable(reader, error);
}

static bool read_head(struct reader *reader) {
    struct file_header header = {0};
    if (!reader_open_file(reader, FILE_KIND_HEAD, 0, &header))
        return false;
    reader->survey->synced = header.position;
    reader->survey->head_version = header.version;
    return true;
}

static bool read_checkpoint_frame(struct reader *reader, struct log_cursor *cursor,
                                  struct frame *frame) {
    uint64_t offset = FILE_HEADER_SIZE + cursor->position;
    if (!reader_load(reader, offset, FRAME_HEADER_SIZE))
        return false;
    if (!frame_decode(cursor, reader->contents.data, frame))
        return reader_damaged(reader, offset, "a frame's header fails its check");
    if (!reader_load(reader, offset + FRAME_HEADER_SIZE, frame->size))
        return false;
    struct bytes payload = buffer_bytes(&reader->contents);
    if (!frame_accept(cursor, frame, payload))
        return reader_damaged(reader, offset, "a frame fails its checksum");
    return reader_take_payload(reader, offset, frame->kind, payload,
                               &reader->survey->checkpoint_records);
}

static bool read_checkpoint(struct reader *reader) {
    struct survey *survey = reader->survey;
    if (!reader_open_file(reader, FILE_KIND_CHECKPOINT, 0, &survey->checkpoint))
        return false;
    survey->checkpoint_size = reader->file_size;
    struct log_cursor cursor = {.identity = survey->end.identity};
    for (struct frame frame = {0}; frame.kind != FRAME_LAST;) {
        if (!read_checkpoint_frame(reader, &cursor, &frame))
            return false;
        reader_report_progress(reader, "checkpoint", cursor.position, reader->file_size);
    }
    uint64_t end = FILE_HEADER_SIZE + cursor.position;
    if (reader->unfinished.size > 0 || end != reader->file_size)
        return reader_damaged(reader, end, "the file does not end with its last record");
    reader->reported = 0;
    survey->is_checkpoint_whole = true;
    survey->memory_at_checkpoint = memory_used();
    survey->end.position = survey->checkpoint.position;
    survey->end.chain = survey->checkpoint.chain;
    if (survey->synced < survey->end.position)
        survey->synced = survey->end.position;
    return true;
}

static size_t without_trailing_zeros(struct bytes text) {
    static const char zeros[256];
    size_t size = text.size;
    while (size >= sizeof zeros &&
           memcmp(text.data + size - sizeof zeros, zeros, sizeof zeros) == 0)
        size -= sizeof zeros;
    while (size > 0 && text.data[size - 1] == 0)
        size--;
    return size;
}

/* Leaves the segment's whole capacity in `contents`, with zeros for what was cut off. */
static bool load_segment(struct reader *reader, struct surveyed_segment *segment) {
    struct file_header header = {0};
    if (!reader_open_file(reader, FILE_KIND_SEGMENT, segment->start, &header))
        return false;
    segment->capacity = header.capacity;
    segment->file_size = reader->file_size;
    uint64_t present = reader->file_size - FILE_HEADER_SIZE;
    if (!reader_load(reader, FILE_HEADER_SIZE,
                     present < header.capacity ? present : header.capacity))
        return false;
    segment->used = without_trailing_zeros(buffer_bytes(&reader->contents));
    size_t absent = header.capacity - reader->contents.size;
    memset(buffer_reserve(&reader->contents, absent), 0, absent);
    return true;
}

static void note_synced(struct survey *survey, const struct frame *frame) {
    if (frame->synced > survey->synced)
        survey->synced = frame->synced;
}

/* Takes the frame at the end of the log so far, if there is a good one. */
static bool accept_frame(struct reader *reader, const struct surveyed_segment *segment,
                         struct frame *frame, struct bytes *payload) {
    struct log_cursor *cursor = &reader->survey->end;
    size_t offset = cursor->position - segment->start;
    const char *header = reader->contents.data + offset;
    size_t room = segment->capacity - offset;
    if (room <= FRAME_HEADER_SIZE || !frame_decode(cursor, header, frame) ||
        frame->kind == FRAME_LAST || frame->size > room - FRAME_HEADER_SIZE)
        return false;
    *payload = (struct bytes){header + FRAME_HEADER_SIZE, frame->size};
    return frame_accept(cursor, frame, *payload);
}

static bool replay_segment(struct reader *reader, const struct surveyed_segment *segment) {
    struct survey *survey = reader->survey;
    uint64_t segment_end = segment->start + segment->capacity;
    while (survey->end.position < segment_end) {
        uint64_t offset = FILE_HEADER_SIZE + survey->end.position - segment->start;
        struct frame frame;
        struct bytes payload;
        struct log_cursor place = survey->end;
        if (!accept_frame(reader, segment, &frame, &payload)) {
            reader->has_ended = true;
            survey->torn_file = reader->name;
            survey->torn_offset = offset;
            break;
        }
        if (frame.kind == FRAME_FRESH)
            survey->fresh = place;
        if (!reader_take_payload(reader, offset, frame.kind, payload, &survey->log_records))
            return false;
        note_synced(survey, &frame);
        survey->end.position = frame_position(survey->end.position, segment_end);
    }
    return true;
}

/* Sizes cannot be trusted after a bad frame, so any byte may be the start of a later one. */
static void search_tail(struct reader *reader, const struct surveyed_segment *segment) {
    struct survey *survey = reader->survey;
    size_t from = survey->end.position > segment->start ? survey->end.position - segment->start : 0;
    for (size_t at = from; at < segment->used && segment->capacity - at > FRAME_HEADER_SIZE; at++) {
        struct log_cursor place = {survey->end.identity, segment->start + at};
        struct frame frame;
        if (frame_decode(&place, reader->contents.data + at, &frame))
            note_synced(survey, &frame);
    }
    if (segment->used > from)
        survey->torn_bytes += segment->used - from;
    if (segment->file_size > FILE_HEADER_SIZE + segment->capacity)
        survey->torn_bytes += segment->file_size - FILE_HEADER_SIZE - segment->capacity;
}

static bool read_segments(struct reader *reader) {
    struct survey *survey = reader->survey;
    uint64_t beginning = survey->end.position;
    while (survey->first_needed + 1 < survey->segment_count &&
           survey->segments[survey->first_needed + 1].start <= beginning)
        survey->first_needed++;
    uint64_t expected = beginning;
    for (size_t i = survey->first_needed; i < survey->segment_count; i++) {
        struct surveyed_segment *segment = &survey->segments[i];
        if (segment->start > expected)
            return missing(reader, expected);
        if (!load_segment(reader, segment))
            return false;
        if (i > survey->first_needed && segment->start < expected)
            return reader_damaged(reader, 0, "it overlaps the segment before it");
        if (segment->start + segment->capacity <= expected)
            return missing(reader, expected);
        expected = segment->start + segment->capacity;
        if (!reader->has_ended && !replay_segment(reader, segment))
            return false;
        if (reader->has_ended)
            search_tail(reader, segment);
        reader_report_progress(reader, "log", expected - beginning,
                               survey->segments[survey->segment_count - 1].start +
                                   segment->capacity - beginning);
    }
    if (!reader->has_ended)
        return missing(reader, expected);
    reader->name = survey->torn_file;
    return survey->synced <= survey->end.position ||
           reader_damaged(reader, survey->torn_offset,
                          "a frame that had been synced fails its checks");
}

static void read_files(struct reader *reader) {
    struct survey *survey = reader->survey;
    if (!list_files(reader))
        return;
    /* The head holds no data, so damage to it leaves all the records to be salvaged. */
    if (survey->has_head && !read_head(reader) && survey->verdict != SURVEY_DAMAGED)
        return;
    if (survey->has_checkpoint && !read_checkpoint(reader))
        return;
    /* The head is made after the first segment. Without either, this is new or a backup. */
    if (survey->has_head || survey->segment_count > 0)
        (void)read_segments(reader);
}

bool survey_directory(struct survey *survey, struct directory *directory, record_visitor *visit,
                      void *context) {
    *survey = (struct survey){0};
    struct reader reader = {
        .survey = survey,
        .directory = directory,
        .visit = visit,
        .context = context,
        .file = -1,
    };
    read_files(&reader);
    reader_close_file(&reader);
    buffer_free(&reader.contents);
    buffer_free(&reader.unfinished);
    return survey->verdict == SURVEY_SOUND;
}

void survey_free(struct survey *survey) {
    buffer_free(&survey->problem);
    memory_free(survey->segments);
}
