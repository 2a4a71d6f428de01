#include "log/reader.h"

#include "base/codec.h"
#include "base/logger.h"
#include "base/progress.h"

#include <inttypes.h>

/* Progress is logged after so many bytes, but no more than so many times for one part. */
enum { PROGRESS_BYTES = 64 << 20, MOST_PROGRESS_LINES = 50 };

bool reader_stop(struct reader *reader, enum survey_verdict verdict, const char *format, ...) {
    struct survey *survey = reader->survey;
    survey->verdict = verdict;
    buffer_printf(&survey->problem, "%s%s/%s ", survey->problem.size > 0 ? "; and " : "",
                  reader->directory->path, reader->name.text);
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&survey->problem, format, arguments);
    va_end(arguments);
    return false;
}

bool reader_damaged(struct reader *reader, uint64_t offset, const char *cause) {
    return reader_stop(reader, SURVEY_DAMAGED, "is damaged at offset %" PRIu64 ": %s", offset,
                       cause);
}

bool reader_unreadable(struct reader *reader, int error) {
    return reader_stop(reader, SURVEY_UNREADABLE, "cannot be read: %s", strerror(error));
}

bool reader_load(struct reader *reader, uint64_t offset, size_t size) {
    if (offset + size > reader->file_size)
        return reader_damaged(reader, offset, "the file is cut short");
    reader->contents.size = 0;
    char *target = buffer_reserve(&reader->contents, size);
    int error = reader->directory->read(reader->directory, reader->file, offset, target, size);
    reader->contents.size = size;
    return !error || reader_damaged(reader, offset, strerror(error));
}

void reader_close_file(struct reader *reader) {
    if (reader->file >= 0)
        reader->directory->close(reader->directory, reader->file);
    reader->file = -1;
}

static bool check_identity(struct reader *reader, uint64_t identity) {
    struct survey *survey = reader->survey;
    if (survey->has_identity && identity != survey->end.identity)
        return reader_stop(
            reader, SURVEY_DAMAGED,
            "comes from another server than the files beside it. To restore a backup, "
            "put " CHECKPOINT_NAME " in an empty directory");
    survey->has_identity = true;
    survey->end.identity = identity;
    return true;
}

bool reader_open_file(struct reader *reader, enum file_kind kind, uint64_t start,
                      struct file_header *header) {
    struct directory *directory = reader->directory;
    reader_close_file(reader);
    reader->name = file_name_of(kind, start);
    int error = directory->open(directory, reader->name.text, FILE_READ, &reader->file);
    if (!error)
        error = directory->size(directory, reader->file, &reader->file_size);
    if (error)
        return reader_unreadable(reader, error);
    if (!reader_load(reader, 0, FILE_HEADER_SIZE))
        return false;
    enum header_verdict verdict = file_header_decode(reader->contents.data, header);
    if (verdict == HEADER_NEWER)
        return reader_stop(reader, SURVEY_NEWER,
                           "has format version %" PRIu32
                           ", and this release reads up to version %d: "
                           "use a newer release",
                           header->version, FORMAT_VERSION);
    if (verdict == HEADER_BAD)
        return reader_damaged(reader, 0, "the file's header fails its check");
    if (header->kind != kind || (kind == FILE_KIND_SEGMENT && header->position != start))
        return reader_damaged(reader, 0, "the file's header does not go with its name");
    return check_identity(reader, header->identity);
}

void reader_report_progress(struct reader *reader, const char *part, uint64_t done,
                            uint64_t total) {
    uint64_t unreported = done - reader->reported;
    if (unreported < PROGRESS_BYTES || unreported < total / MOST_PROGRESS_LINES)
        return;
    reader->reported = done;
    logger_write(LOGGER_NOTICE, "Reading the %s: %" PRIu64 " of %" PRIu64 " MB done", part,
                 done >> 20, total >> 20);
}

/* Visits the whole records at the front of `stream`, and takes them off it. */
static bool visit_records(struct reader *reader, struct bytes *stream, uint64_t *count) {
    for (;;) {
        struct decoder decoder = {*stream};
        uint64_t size = decode_varint(&decoder);
        if (decoder.failed)
            return stream->size < VARINT_MAX_SIZE;
        if (size > decoder.rest.size)
            return true;
        if (size == 0 || !reader->visit(reader->context, decode_raw(&decoder, size)))
            return false;
        *stream = decoder.rest;
        ++*count;
        progress_note(size);
    }
}

bool reader_take_payload(struct reader *reader, uint64_t offset, enum frame_kind kind,
                         struct bytes payload, uint64_t *count) {
    struct buffer *unfinished = &reader->unfinished;
    if (kind == FRAME_FRESH)
        unfinished->size = 0;
    bool continues = unfinished->size > 0;
    if (continues) {
        buffer_append(unfinished, payload);
        payload = buffer_bytes(unfinished);
    }
    reader->survey->has_bad_record = !visit_records(reader, &payload, count);
    if (reader->survey->has_bad_record)
        return reader_damaged(reader, offset,
                              "a record passes its checksum but cannot be replayed");
    if (!continues)
        buffer_append(unfinished, payload);
    else if (payload.size < unfinished->size)
        buffer_consume(unfinished, unfinished->size - payload.size);
    return true;
}
