#include "rdb/annotations.h"

#include "rdb/format.h"

/* A module's data is a run of values, each after one of these. */
enum value_tag { TAG_END, TAG_SIGNED, TAG_UNSIGNED, TAG_FLOAT, TAG_DOUBLE, TAG_STRING };

enum { METADATA_CLASS_SIZE = 4, BITS_PER_LETTER = 6 };

static void skip_lengths(struct decoder *decoder, uint64_t count) {
    for (; count > 0 && !decoder->failed; count--)
        rdb_read_length(decoder);
}

static void skip_strings(struct rdb_input *input, uint64_t count) {
    struct buffer room = {0};
    for (; count > 0 && !input->decoder.failed; count--)
        rdb_read_string(input, &room);
    buffer_free(&room);
}

static void skip_module_values(struct rdb_input *input) {
    struct decoder *decoder = &input->decoder;
    for (uint64_t tag = rdb_read_length(decoder); tag != TAG_END; tag = rdb_read_length(decoder)) {
        if (tag == TAG_SIGNED || tag == TAG_UNSIGNED)
            rdb_read_length(decoder);
        else if (tag == TAG_FLOAT || tag == TAG_DOUBLE)
            decode_raw(decoder, tag == TAG_FLOAT ? sizeof(float) : sizeof(double));
        else if (rdb_require(decoder, tag == TAG_STRING))
            skip_strings(input, 1);
    }
}

/* The name is in the high bits of an id, whose low bits are a version. */
void rdb_skip_module_data(struct rdb_input *input, char name[RDB_MODULE_NAME_SIZE + 1]) {
    static const char letters[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
    uint64_t id = rdb_read_length(&input->decoder);
    for (size_t i = 0; i < RDB_MODULE_NAME_SIZE; i++, id <<= BITS_PER_LETTER)
        name[i] = letters[id >> (64 - BITS_PER_LETTER)];
    name[RDB_MODULE_NAME_SIZE] = '\0';
    skip_module_values(input);
}

/* What modules have attached to a key. */
static void skip_key_metadata(struct rdb_input *input) {
    struct decoder *decoder = &input->decoder;
    for (uint64_t left = rdb_read_length(decoder); left > 0 && !decoder->failed; left--) {
        decode_raw(decoder, METADATA_CLASS_SIZE);
        skip_module_values(input);
    }
}

static bool skip_redis_annotation(struct rdb_input *input, uint8_t code) {
    switch (code) {
    case RDB_KEY_METADATA:
        skip_key_metadata(input);
        return true;
    case RDB_HASH_TEMPLATE: /* an id and field names; a hash that refers to it is refused */
        rdb_read_length(&input->decoder);
        skip_strings(input, rdb_read_length(&input->decoder));
        return true;
    default:
        return code == RDB_NO_EVICTION;
    }
}

static bool skip_valkey_annotation(struct rdb_input *input, uint8_t code) {
    if (code != RDB_SLOT_IMPORT)
        return false;
    skip_strings(input, 1); /* the job's name, before its ranges of slots */
    skip_lengths(&input->decoder, 2 * rdb_read_length(&input->decoder));
    return true;
}

bool rdb_skip_annotation(struct rdb_input *input, uint8_t code) {
    switch (code) {
    case RDB_FREQUENCY:
        decode_byte(&input->decoder);
        return true;
    case RDB_IDLE:
        skip_lengths(&input->decoder, 1);
        return true;
    case RDB_TABLE_SIZES:
        skip_lengths(&input->decoder, 2);
        return true;
    case RDB_SLOT_SIZES:
        skip_lengths(&input->decoder, 3);
        return true;
    default:
        return input->is_valkey ? skip_valkey_annotation(input, code)
                                : skip_redis_annotation(input, code);
    }
}
