#include "rdb/file.h"

#include "rdb/format.h"
#include "rdb/value.h"
#include "store/string_value.h"

#include <inttypes.h>

enum { VERSION_DIGITS = 4, FIRST_VERSION_WITH_CHECKSUM = 5, LONGEST_NAME_SHOWN = 200 };

struct file_reader {
    struct bytes file;
    struct rdb_input input;
    const struct rdb_visitor *visitor;
    struct buffer *problem;
    struct rdb_key key; /* as far as it is known */
    struct buffer room;
};

/* In redis-cli's notation, so that it can be pasted into a DEL. */
static void append_quoted(struct buffer *text, struct bytes name) {
    buffer_append_byte(text, '"');
    for (size_t i = 0; i < name.size && i < LONGEST_NAME_SHOWN; i++) {
        uint8_t byte = (uint8_t)name.data[i];
        if (byte < ' ' || byte > '~' || byte == '"' || byte == '\\')
            buffer_printf(text, "\\x%02x", byte);
        else
            buffer_append_byte(text, byte);
    }
    buffer_printf(text, name.size > LONGEST_NAME_SHOWN ? "\"..." : "\"");
}

static bool refuse_key(struct file_reader *reader, const char *reason) {
    buffer_printf(reader->problem, "key ");
    append_quoted(reader->problem, reader->key.name);
    buffer_printf(reader->problem, " in database %" PRIu64 " %s", reader->key.database, reason);
    return false;
}

static bool refuse_file(struct file_reader *reader, const char *reason) {
    buffer_printf(reader->problem, "%s", reason);
    return false;
}

static const char *why_unreadable(uint8_t type) {
    if (type == RDB_STREAM || type == RDB_STREAM_FIRST || type == RDB_STREAM_SECOND)
        return "is a stream, which txspace does not have; delete it in Redis and save again";
    if (type == RDB_MODULE || type == RDB_MODULE_FIRST)
        return "belongs to a Redis module; delete it in Redis and save again";
    return "has a value that is damaged, too large or of an unknown type";
}

static bool read_key(struct file_reader *reader, uint8_t type) {
    struct rdb_key *key = &reader->key;
    key->name = rdb_read_string(&reader->input, &reader->room);
    if (!rdb_require(&reader->input.decoder, key->name.size <= STRING_MAX_SIZE))
        return true;
    struct object *value = rdb_read_value(&reader->input, type);
    if (reader->input.decoder.failed)
        return refuse_key(reader, why_unreadable(type));
    key->value = value;
    /* Old versions of Redis could leave an empty collection behind, which is no key. */
    const char *refusal = value ? reader->visitor->on_key(reader->visitor->context, key) : NULL;
    object_free(value);
    key->has_deadline = false;
    return !refusal || refuse_key(reader, refusal);
}

/* False with the problem stated. Damage that belongs to no key only fails the input. */
static bool read_item(struct file_reader *reader, uint8_t code) {
    struct decoder *decoder = &reader->input.decoder;
    switch (code) {
    case RDB_DATABASE:
        reader->key.database = rdb_read_length(decoder);
        return true;
    case RDB_DEADLINE_SECONDS:
    case RDB_DEADLINE_MILLISECONDS:
        reader->key.has_deadline = true;
        reader->key.deadline = code == RDB_DEADLINE_SECONDS ? rdb_read_signed(decoder, 4) * 1000
                                                            : rdb_read_signed(decoder, 8);
        return true;
    case RDB_IDLE:
        rdb_read_length(decoder);
        return true;
    case RDB_FREQUENCY:
        decode_byte(decoder);
        return true;
    case RDB_TABLE_SIZES:
        rdb_read_length(decoder);
        rdb_read_length(decoder);
        return true;
    case RDB_AUXILIARY:
        rdb_read_string(&reader->input, &reader->room);
        rdb_read_string(&reader->input, &reader->room);
        return true;
    case RDB_FUNCTIONS:
    case RDB_FUNCTIONS_FIRST:
        return refuse_file(reader, "it holds Redis functions, which txspace cannot run; "
                                   "send FUNCTION FLUSH to Redis and save again");
    case RDB_MODULE_DATA:
        return refuse_file(reader, "it holds the data of a Redis module; "
                                   "save again from a Redis without modules");
    default:
        return read_key(reader, code);
    }
}

static bool read_items(struct file_reader *reader) {
    struct decoder *decoder = &reader->input.decoder;
    for (;;) {
        size_t offset = reader->file.size - decoder->rest.size;
        uint8_t code = decode_byte(decoder);
        if (code == RDB_END)
            break;
        if (!read_item(reader, code))
            return false;
        if (decoder->failed) {
            buffer_printf(reader->problem, "it is damaged or cut short after byte %zu", offset);
            return false;
        }
    }
    return decoder->rest.size == 0 ||
           refuse_file(reader, "more follows the end of its data; if it is an append-only file, "
                               "import a file made by SAVE instead");
}

/* The version, or 0 if this is no RDB file. */
static int read_header(struct decoder *decoder) {
    if (!bytes_equal(decode_raw(decoder, strlen("REDIS")), BYTES("REDIS")))
        return 0;
    int version = 0;
    for (int i = 0; i < VERSION_DIGITS; i++) {
        int digit = decode_byte(decoder) - '0';
        if (digit < 0 || digit > 9)
            return 0;
        version = version * 10 + digit;
    }
    return version;
}

/* Takes the checksum off the end of the input. Redis writes 0 if it is told not to compute one. */
static bool take_checksum(struct file_reader *reader) {
    struct bytes *rest = &reader->input.decoder.rest;
    if (rest->size < RDB_CHECKSUM_SIZE)
        return false;
    rest->size -= RDB_CHECKSUM_SIZE;
    reader->file.size -= RDB_CHECKSUM_SIZE;
    struct decoder footer = {{rest->data + rest->size, RDB_CHECKSUM_SIZE}};
    uint64_t checksum = rdb_read_unsigned(&footer, RDB_CHECKSUM_SIZE);
    return checksum == 0 || checksum == rdb_checksum(reader->file);
}

bool rdb_read_file(struct bytes file, const struct rdb_visitor *visitor, struct buffer *problem) {
    struct file_reader reader = {file, {{file}, UINT64_MAX, UINT64_MAX}, visitor, problem};
    int version = read_header(&reader.input.decoder);
    if (version == 0)
        return refuse_file(&reader, "it is not an RDB file, which begins with REDIS and a version");
    if (version > RDB_NEWEST_VERSION) {
        buffer_printf(problem, "it has RDB version %d; the newest known is %d, of Redis 7.2",
                      version, RDB_NEWEST_VERSION);
        return false;
    }
    if (version >= FIRST_VERSION_WITH_CHECKSUM && !take_checksum(&reader))
        return refuse_file(&reader, "its checksum is wrong: it is damaged, cut short or has more "
                                    "after its end; copy or save it again");
    bool is_read = read_items(&reader);
    buffer_free(&reader.room);
    return is_read;
}
