#include "rdb/expiring_hash.h"

#include "base/progress.h"
#include "rdb/output.h"
#include "rdb/packed.h"
#include "store/hash.h"
#include "store/string_value.h"

enum { VALKEY_NO_DEADLINE = -1, LONG_AGO = 1 };

struct hash_reader {
    struct rdb_input *input;
    struct edit edit;
    struct buffer rooms[2];
};

static void add_field(struct hash_reader *reader, struct element field) {
    struct decoder *decoder = &reader->input->decoder;
    if (rdb_require(decoder, field.name.size <= STRING_MAX_SIZE &&
                                 field.value.size <= STRING_MAX_SIZE && field.deadline >= 0))
        rdb_require(decoder, hash_put_element(&reader->edit, field));
    progress_note(0);
}

static struct element read_texts(struct hash_reader *reader) {
    struct element field = {rdb_read_string(reader->input, &reader->rooms[0])};
    field.value = rdb_read_string(reader->input, &reader->rooms[1]);
    return field;
}

static void read_valkey_field(struct hash_reader *reader) {
    struct element field = read_texts(reader);
    int64_t deadline = rdb_read_signed(&reader->input->decoder, sizeof deadline);
    if (deadline != VALKEY_NO_DEADLINE)
        field.deadline = deadline == 0 ? LONG_AGO : deadline;
    add_field(reader, field);
}

/* `origin` is the deadline that is written as 1. */
static void read_redis_field(struct hash_reader *reader, int64_t origin) {
    struct decoder *decoder = &reader->input->decoder;
    uint64_t time = rdb_read_length(decoder);
    struct element field = read_texts(reader);
    if (time > 0) {
        rdb_require(decoder, !__builtin_add_overflow(origin, time - 1, &field.deadline));
        field.deadline = field.deadline == 0 ? LONG_AGO : field.deadline;
    }
    add_field(reader, field);
}

static void read_counted(struct hash_reader *reader, int64_t origin) {
    struct decoder *decoder = &reader->input->decoder;
    for (uint64_t left = rdb_read_length(decoder); left > 0 && !decoder->failed; left--) {
        if (reader->input->is_valkey)
            read_valkey_field(reader);
        else
            read_redis_field(reader, origin);
    }
}

static void read_listpack(struct hash_reader *reader) {
    struct decoder *decoder = &reader->input->decoder;
    struct packed_reader items =
        packed_open(PACKED_LISTPACK, rdb_read_string(reader->input, &reader->rooms[0]));
    char rooms[3][NUMBER_TEXT_SIZE];
    struct element field = {0};
    while (!decoder->failed && packed_next(&items, &field.name, rooms[0])) {
        struct bytes deadline = {0};
        rdb_require(decoder, packed_next(&items, &field.value, rooms[1]) &&
                                 packed_next(&items, &deadline, rooms[2]) &&
                                 number_parse_int(deadline, &field.deadline) &&
                                 reader->input->packed_left-- > 0);
        add_field(reader, field);
    }
    rdb_require(decoder, !items.decoder.failed);
}

struct object *rdb_read_expiring_hash(struct rdb_input *input, uint8_t type) {
    struct hash_reader reader = {input, edit_scratch()};
    int64_t origin =
        type >= RDB_EXPIRING_HASH ? rdb_read_signed(&input->decoder, sizeof origin) : 1;
    if (type == RDB_EXPIRING_HASH || type == RDB_EXPIRING_HASH_FIRST)
        read_counted(&reader, origin);
    else
        read_listpack(&reader);
    buffer_free(&reader.rooms[0]);
    buffer_free(&reader.rooms[1]);
    return reader.edit.object;
}

void rdb_write_expiring_hash(struct buffer *output, const struct object *hash) {
    int64_t origin = object_fields_due(hash);
    rdb_write_unsigned(output, (uint64_t)origin, sizeof origin);
    rdb_write_length(output, collection_count(hash));
    struct collection_cursor cursor = collection_seek(hash, 0);
    for (struct element field; collection_next(&cursor, &field);) {
        rdb_write_length(
            output, field.deadline == NO_DEADLINE ? 0 : (uint64_t)(field.deadline - origin) + 1);
        rdb_write_string(output, field.name);
        rdb_write_string(output, field.value);
    }
}
