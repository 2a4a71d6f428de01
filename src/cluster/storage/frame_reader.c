#include "cluster/storage/frame_reader.h"

#include "base/codec.h"

#include <errno.h>

int frame_reader_load(struct frame_reader *reader, struct directory *directory, int file,
                      uint64_t start) {
    uint64_t offset = FILE_HEADER_SIZE + reader->cursor.position - start;
    char header[FRAME_HEADER_SIZE];
    struct frame frame;
    int error = directory->read(directory, file, offset, header, sizeof header);
    if (error || !frame_decode(&reader->cursor, header, &frame))
        return error ? error : EBADMSG;
    if (frame.kind == FRAME_FRESH)
        reader->stream.size = 0;
    else if (reader->done > 0)
        buffer_consume(&reader->stream, reader->done);
    reader->done = 0;
    char *payload = buffer_reserve(&reader->stream, frame.size);
    error = directory->read(directory, file, offset + sizeof header, payload, frame.size);
    if (error || !frame_accept(&reader->cursor, &frame, (struct bytes){payload, frame.size}))
        return error ? error : EBADMSG;
    reader->stream.size += frame.size;
    reader->has_ended = frame.kind == FRAME_LAST;
    return 0;
}

bool frame_reader_take(struct frame_reader *reader, struct bytes *record) {
    if (reader->done == reader->stream.size)
        return false;
    struct decoder decoder = {
        .rest = {reader->stream.data + reader->done, reader->stream.size - reader->done}};
    *record = decode_string(&decoder);
    if (!decoder.failed)
        reader->done = reader->stream.size - decoder.rest.size;
    return !decoder.failed;
}

void frame_reader_seek(struct frame_reader *reader, struct log_cursor cursor) {
    buffer_free(&reader->stream);
    *reader = (struct frame_reader){.cursor = cursor};
}

struct search {
    uint64_t position;
    uint64_t start;
    bool is_found;
};

static void consider(void *context, const char *name) {
    struct search *search = context;
    uint64_t start = 0;
    if (parse_segment_name(name, &start) && start <= search->position && start >= search->start) {
        search->start = start;
        search->is_found = true;
    }
}

int find_segment_start(struct directory *directory, uint64_t position, uint64_t *start) {
    struct search search = {.position = position};
    int error = directory->list(directory, consider, &search);
    *start = search.start;
    return error || search.is_found ? error : ENOENT;
}
