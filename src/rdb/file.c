#include "rdb/file.h"

#include "base/memory.h"
#include "base/number.h"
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

struct rdb_reader {
    struct bytes file;
    enum rdb_phase phase;
    bool is_base;
    bool has_checksum;
    uint64_t checksum; /* of the first `checked` bytes */
    size_t checked;
    struct rdb_input input;
    const struct rdb_visitor *visitor;
    struct buffer *problem;
    struct rdb_key key; /* as far as it is known */
    struct buffer room;
    bool has_key_metadata;
    uint64_t stream_database;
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

static bool refuse_key(struct rdb_reader *reader, const char *reason) {
    buffer_printf(reader->problem, "key ");
    append_quoted(reader->problem, reader->key.name);
    buffer_printf(reader->problem, " in database %" PRIu64 " %s", reader->key.database, reason);
    return false;
}

static bool refuse_file(struct rdb_reader *reader, const char *reason) {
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

static bool read_key(struct rdb_reader *reader, uint8_t type) {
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

static void report_omission(const struct rdb_reader *reader, const char *omission) {
    if (reader->visitor->on_omission && !reader->input.decoder.failed)
        reader->visitor->on_omission(reader->visitor->context, omission);
}

static void read_auxiliary(struct rdb_reader *reader) {
    struct bytes name = rdb_read_string(&reader->input, &reader->room);
    bool is_about_log = bytes_is(name, "aof-base") || bytes_is(name, "aof-preamble");
    bool is_about_stream = bytes_is(name, "repl-stream-db");
    struct bytes value = rdb_read_string(&reader->input, &reader->room);
    if (is_about_stream)
        (void)number_parse_uint(value, &reader->stream_database);
    if (is_about_log && bytes_is(value, "1") && !reader->is_base)
        report_omission(reader, "it is only the base of an append-only log, so all later writes "
                                "are missing. To have them, use --import-aof on an empty dir");
}

static void skip_module_data(struct rdb_reader *reader) {
    char name[RDB_MODULE_NAME_SIZE + 1];
    rdb_skip_module_data(&reader->input, name);
    struct buffer omission = {0};
    buffer_printf(&omission, "what the module '%s' keeps outside keys is left out", name);
    report_omission(reader, omission.data);
    buffer_free(&omission);
}

static bool skip_annotation(struct rdb_reader *reader, uint8_t code) {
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

static bool read_library(struct rdb_reader *reader) {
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
static bool read_item(struct rdb_reader *reader, uint8_t code) {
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

static enum rdb_phase fail(struct rdb_reader *reader, const char *reason) {
    refuse_file(reader, reason);
    return RDB_FAILED;
}

static enum rdb_phase fail_checksum(struct rdb_reader *reader) {
    return fail(reader, "its checksum is wrong: it is damaged, cut short or has more after its "
                        "end; copy or save it again");
}

/* The checksum is the file's last bytes. Redis writes 0 if it is told not to compute one. */
static enum rdb_phase check_some(struct rdb_reader *reader) {
    if (!reader->has_checksum)
        return RDB_READING;
    size_t end = reader->file.size - RDB_CHECKSUM_SIZE;
    struct decoder footer = {{reader->file.data + end, RDB_CHECKSUM_SIZE}};
    uint64_t expected = rdb_read_unsigned(&footer, RDB_CHECKSUM_SIZE);
    size_t size = end - reader->checked < CHECKSUM_STEP ? end - reader->checked : CHECKSUM_STEP;
    reader->checksum = rdb_checksum_more(reader->checksum,
                                         (struct bytes){reader->file.data + reader->checked, size});
    reader->checked += size;
    progress_note(0);
    if (expected != 0 && reader->checked < end)
        return RDB_CHECKING;
    if (expected != 0 && reader->checksum != expected)
        return fail_checksum(reader);
    return reader->is_base ? RDB_DONE : RDB_READING;
}

/* Where a base ends is known only now, so its checksum comes last. */
static enum rdb_phase end_items(struct rdb_reader *reader) {
    const struct decoder *decoder = &reader->input.decoder;
    if (!reader->is_base && decoder->rest.size > 0)
        return fail(reader, "more follows the end of its data; if it is an append-only file, use "
                            "--import-aof");
    reader->file.size -= decoder->rest.size;
    return reader->is_base && reader->has_checksum ? RDB_CHECKING : RDB_DONE;
}

static enum rdb_phase read_next(struct rdb_reader *reader) {
    size_t offset = rdb_reader_position(reader);
    uint8_t code = decode_byte(&reader->input.decoder);
    if (code == RDB_END)
        return end_items(reader);
    if (!read_item(reader, code))
        return RDB_FAILED;
    if (reader->input.decoder.failed) {
        buffer_printf(reader->problem, "it is damaged or cut short after byte %zu", offset);
        return RDB_FAILED;
    }
    progress_note(rdb_reader_position(reader) - offset);
    return RDB_READING;
}

static struct rdb_reader begin(struct bytes file, const struct rdb_visitor *visitor,
                               struct buffer *problem, bool is_base) {
    struct rdb_reader reader = {.file = file,
                                .phase = is_base ? RDB_READING : RDB_CHECKING,
                                .is_base = is_base,
                                .input = {{file}, UINT64_MAX, UINT64_MAX},
                                .visitor = visitor,
                                .problem = problem};
    int version = read_header(&reader.input);
    reader.has_checksum = version >= FIRST_VERSION_WITH_CHECKSUM;
    if (version == 0)
        reader.phase =
            fail(&reader, "it is not an RDB file, which begins with REDIS or VALKEY and a version");
    else if (reader.has_checksum && reader.input.decoder.rest.size < RDB_CHECKSUM_SIZE)
        reader.phase = fail_checksum(&reader);
    else if (reader.has_checksum)
        reader.input.decoder.rest.size -= RDB_CHECKSUM_SIZE; /* no item may reach into it */
    return reader;
}

struct rdb_reader *rdb_reader_open(struct bytes file, const struct rdb_visitor *visitor,
                                   struct buffer *problem) {
    struct rdb_reader *reader = memory_alloc(sizeof *reader);
    *reader = begin(file, visitor, problem, false);
    return reader;
}

enum rdb_phase rdb_reader_step(struct rdb_reader *reader) {
    if (reader->phase == RDB_CHECKING)
        reader->phase = check_some(reader);
    else if (reader->phase == RDB_READING)
        reader->phase = read_next(reader);
    return reader->phase;
}

size_t rdb_reader_position(const struct rdb_reader *reader) {
    return (size_t)(reader->input.decoder.rest.data - reader->file.data);
}

uint64_t rdb_reader_stream_database(const struct rdb_reader *reader) {
    return reader->stream_database;
}

void rdb_reader_close(struct rdb_reader *reader) {
    buffer_free(&reader->room);
    memory_free(reader);
}

static size_t read_all(struct rdb_reader reader) {
    while (rdb_reader_step(&reader) < RDB_DONE)
        continue;
    buffer_free(&reader.room);
    return reader.phase == RDB_DONE ? reader.file.size : 0;
}

bool rdb_read_file(struct bytes file, const struct rdb_visitor *visitor, struct buffer *problem) {
    return read_all(begin(file, visitor, problem, false)) > 0;
}

size_t rdb_read_base(struct bytes file, const struct rdb_visitor *visitor, struct buffer *problem) {
    return read_all(begin(file, visitor, problem, true));
}
