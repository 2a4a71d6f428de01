/* A data directory that the input lays out, with checksums that are right unless it spoils them.
 * If the log opens at all, it takes a write and opens again with that write in it. */
#include "fuzz.h"

#include "base/codec.h"
#include "base/memory.h"
#include "log/format.h"
#include "support/rig.h"

enum { IDENTITY = 7, CAPACITY = 128, MOST_FILES = 8, DISK_SIZE = 1 << 20 };

/* Mostly the right value, and otherwise what the input says. */
static uint64_t usually(struct decoder *input, uint64_t value) {
    return decode_byte(input) < 0xf0 ? value : decode_varint(input);
}

static void append_frames(struct decoder *input, struct log_cursor *cursor, struct buffer *file) {
    for (size_t left = decode_byte(input) % 4; left > 0; left--) {
        enum frame_kind kind = 1 + decode_byte(input) % 3;
        uint64_t synced = usually(input, 0);
        struct bytes payload = decode_raw(input, decode_byte(input) % CAPACITY);
        frame_encode(cursor, kind, synced, payload, buffer_reserve(file, FRAME_HEADER_SIZE));
        file->size += FRAME_HEADER_SIZE;
        buffer_append(file, payload);
    }
}

static void store_file(struct directory *directory, const char *name, struct bytes contents) {
    int file = 0;
    if (directory->open(directory, name, FILE_CREATE, &file) != 0)
        return;
    REQUIRE(directory->write(directory, file, 0, contents, BYTES("")) == 0);
    directory->close(directory, file);
}

/* `log` is the start of the next segment. */
static void add_file(struct decoder *input, struct directory *directory, struct log_cursor *log) {
    struct file_header header = {.kind = 1 + decode_byte(input) % 3};
    bool is_segment = header.kind == FILE_KIND_SEGMENT;
    header.identity = usually(input, IDENTITY);
    header.position = usually(input, is_segment ? log->position : 0);
    header.capacity = usually(input, is_segment ? CAPACITY : 0);
    struct buffer file = {0};
    file_header_encode(&header, buffer_reserve(&file, FILE_HEADER_SIZE));
    file.size = FILE_HEADER_SIZE;
    struct log_cursor cursor = is_segment ? *log : (struct log_cursor){IDENTITY};
    append_frames(input, &cursor, &file);
    if (is_segment)
        *log = (struct log_cursor){IDENTITY, log->position + CAPACITY, cursor.chain};
    while (is_segment && file.size < FILE_HEADER_SIZE + CAPACITY)
        buffer_append_byte(&file, 0);
    size_t spoilt = usually(input, SIZE_MAX);
    if (spoilt < file.size)
        file.data[spoilt] = (char)decode_byte(input);
    file.size = usually(input, file.size) % (file.size + 1);
    store_file(directory, file_name_of(header.kind, header.position).text, buffer_bytes(&file));
    buffer_free(&file);
}

void fuzz(struct bytes input) {
    struct rig *rig = rig_new(1, SYNC_ALWAYS);
    rig->disk->limit = DISK_SIZE;
    struct decoder decoder = {input};
    struct log_cursor log = {IDENTITY};
    for (size_t i = 0; i < MOST_FILES && decoder.rest.size > 0 && !decoder.failed; i++)
        add_file(&decoder, &rig->disk->directory, &log);
    if (rig_start(rig) && strcmp(rig_run(rig, 0, "SET witness 1"), "OK") == 0) {
        rig_settle(rig);
        REQUIRE(rig_stop(rig) && rig_start(rig));
        REQUIRE(strcmp(rig_run(rig, 0, "GET witness"), "1") == 0);
    }
    rig_free(rig);
}
