#include "rdb/file.h"

#include "base/progress.h"
#include "rdb/annotations.h"
#include "rdb/format.h"
#include "rdb/value.h"
#include "store/string_value.h"

#include <inttypes.h>

enum {
    HEADER_SIZE = 9,
    FIRST_VERSION_WITH_CHECKSUM = 5,
    CHECKSUM_STEP = 1 << 14,
    LONGEST_NAME_SHOWN = 200,
};

struct file_reader {
    struct bytes file;
    struct rdb_input input;
    const struct rdb_visitor *visitor;
    struct buffer *problem;
    struct rdb_key key; /* as far as it is known */
    struct buffer room;
    bool has_key_metadata;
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

static const char *why_unreadable(const struct rdb_input *input, uint8_t type) {
    if (type == RDB_MODULE || type == RDB_MODULE_FIRST)
        return "belongs to a Redis module; delete it in Redis and save again";
    if (!input->is_valkey && type >= RDB_FIRST_TEMPLATE_HASH && type <= RDB_LAST_TEMPLATE_HASH)
        return "is a hash in Redis's template encoding; write it anew with HSET while "
               "hash-min-template-entries is 0, and save again";
    return "has a value that is damaged, too large or of an unknown type";
}

static bool read_key(struct file_reader *reader, uint8_t type) {
    struct rdb_key *key = &reader->key;
    key->name = rdb_read_string(&reader->input, &reader->room);
    if (!rdb_require(&reader->input.decoder, key->name.size <= STRING_MAX_SIZE))
        return true;
    struct object *value = rdb_read_value(&reader->input, type);
    if (reader->input.decoder.failed)
        return refuse_key(reader, why_unreadable(&reader->input, type));
    key->value = value;
    /* Old versions of Redis could leave an empty collection behind, which is no key. */
    const char *refusal = value ? reader->visitor->on_key(reader->visitor->context, key) : NULL;
    object_free(value);
    key->has_deadline = false;
    return !refusal || refuse_key(reader, refusal);
}

static void report_omission(const struct file_reader *reader, const char *omission) {
    if (reader->visitor->on_omission && !reader->input.decoder.failed)
        reader->visitor->on_omission(reader->visitor->context, omission);
}

static void read_auxiliary(struct file_reader *reader) {
    struct bytes name = rdb_read_string(&reader->input, &reader->room);
    bool is_about_log = bytes_is(name, "aof-base") || bytes_is(name, "aof-preamble");
    if (bytes_is(rdb_read_string(&reader->input, &reader->room), "1") && is_about_log)
        report_omission(reader, "it is only the base of an append-only log, so all later writes "
                                "are missing. To have them, send SAVE to Redis and import that "
                                "file into an empty dir");
}

static void skip_module_data(struct file_reader *reader) {
    char name[RDB_MODULE_NAME_SIZE + 1];
    rdb_skip_module_data(&reader->input, name);
    struct buffer omission = {0};
    buffer_printf(&omission, "what the module '%s' keeps outside keys is left out", name);
    report_omission(reader, omission.data);
    buffer_free(&omission);
}

static bool skip_annotation(struct file_reader *reader, uint8_t code) {
    if (!rdb_skip_annotation(&reader->input, code)) {
        buffer_printf(reader->problem,
                      "it holds an item of kind %d, which this release does not know", code);
        return false;
    }
    if (code == RDB_KEY_METADATA && !reader->input.is_valkey && !reader->has_key_metadata) {
        reader->has_key_metadata = true;
        report_omission(reader, "what modules have attached to keys is left out");
    }
    return true;
}

static bool read_library(struct file_reader *reader) {
    const struct rdb_visitor *visitor = reader->visitor;
    struct bytes code = rdb_read_string(&reader->input, &reader->room);
    if (reader->input.decoder.failed || !visitor->on_library)
        return true;
    const char *refusal = visitor->on_library(visitor->context, code);
    if (refusal) {
        buffer_printf(reader->problem, "one of its libraries of functions does not load: ");
        append_quoted(reader->problem, bytes_of(refusal));
    }
    return !refusal;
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
    case RDB_AUXILIARY:
        read_auxiliary(reader);
        return true;
    case RDB_FUNCTIONS:
        return read_library(reader);
    case RDB_FUNCTIONS_FIRST:
        return refuse_file(reader, "it holds functions of a release candidate of Redis 7.0; "
                                   "send FUNCTION FLUSH to Redis and save again");
    case RDB_MODULE_DATA:
        skip_module_data(reader);
        return true;
    default:
        return code >= RDB_LOWEST_OPCODE ? skip_annotation(reader, code) : read_key(reader, code);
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
        progress_note(reader->file.size - decoder->rest.size - offset);
    }
    return decoder->rest.size == 0 ||
           refuse_file(reader, "more follows the end of its data; if it is an append-only file, "
                               "import a file made by SAVE instead");
}

/* The version, or 0 if this is no RDB file. */
static int read_header(struct rdb_input *input) {
    struct decoder *decoder = &input->decoder;
    input->is_valkey = bytes_start_with(decoder->rest, BYTES("VALKEY"));
    struct bytes magic = input->is_valkey ? BYTES("VALKEY") : BYTES("REDIS");
    if (!bytes_equal(decode_raw(decoder, magic.size), magic))
        return 0;
    int version = 0;
    for (size_t i = magic.size; i < HEADER_SIZE; i++) {
        int digit = decode_byte(decoder) - '0';
        if (digit < 0 || digit > 9)
            return 0;
        version = version * 10 + digit;
    }
    return version;
}

static uint64_t checksum_in_steps(struct bytes file) {
    uint64_t checksum = 0;
    for (size_t done = 0; done < file.size; done += CHECKSUM_STEP) {
        size_t size = file.size - done < CHECKSUM_STEP ? file.size - done : CHECKSUM_STEP;
        checksum = rdb_checksum_more(checksum, (struct bytes){file.data + done, size});
        progress_note(0);
    }
    return checksum;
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
    return checksum == 0 || checksum == checksum_in_steps(reader->file);
}

bool rdb_read_file(struct bytes file, const struct rdb_visitor *visitor, struct buffer *problem) {
    struct file_reader reader = {file, {{file}, UINT64_MAX, UINT64_MAX}, visitor, problem};
    int version = read_header(&reader.input);
    if (version == 0)
        return refuse_file(
            &reader, "it is not an RDB file, which begins with REDIS or VALKEY and a version");
    if (version >= FIRST_VERSION_WITH_CHECKSUM && !take_checksum(&reader))
        return refuse_file(&reader, "its checksum is wrong: it is damaged, cut short or has more "
                                    "after its end; copy or save it again");
    bool is_read = read_items(&reader);
    buffer_free(&reader.room);
    return is_read;
}
