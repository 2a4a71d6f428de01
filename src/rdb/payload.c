#include "rdb/payload.h"

#include "rdb/annotations.h"
#include "rdb/expiring_hash.h"
#include "rdb/format.h"
#include "rdb/output.h"
#include "rdb/stream.h"
#include "rdb/value.h"
#include "store/string_value.h"
#include "store/zset.h"

enum { FOOTER_SIZE = RDB_VERSION_SIZE + RDB_CHECKSUM_SIZE };

/* Compressed, 40 equal elements fit in a byte, and each of them takes 40 bytes here. */
enum { FREE_ELEMENTS = 2 << 20, ELEMENTS_PER_BYTE = 2 };

static void write_score(struct buffer *payload, double score) {
    uint64_t bits = 0;
    memcpy(&bits, &score, sizeof bits);
    rdb_write_unsigned(payload, bits, sizeof bits);
}

static void write_collection(struct buffer *payload, const struct object *collection) {
    rdb_write_length(payload, collection_count(collection));
    struct collection_cursor cursor = collection_seek(collection, 0);
    for (struct element element; collection_next(&cursor, &element);) {
        rdb_write_string(payload, element.name);
        if (collection->type == TYPE_HASH)
            rdb_write_string(payload, element.value);
        if (collection->type == TYPE_ZSET)
            write_score(payload, zset_score(element));
    }
}

/* That of Redis 7.0, the first with functions. */
enum { RDB_WRITTEN_FUNCTIONS_VERSION = 10 };

static void write_footer(struct buffer *payload, uint64_t version) {
    rdb_write_unsigned(payload, version, RDB_VERSION_SIZE);
    rdb_write_unsigned(payload, rdb_checksum(buffer_bytes(payload)), RDB_CHECKSUM_SIZE);
}

void payload_write(const struct object *value, struct buffer *payload) {
    static const enum rdb_type types[] = {
        [TYPE_STRING] = RDB_STRING, [TYPE_LIST] = RDB_LIST,
        [TYPE_HASH] = RDB_HASH,     [TYPE_SET] = RDB_SET,
        [TYPE_ZSET] = RDB_ZSET,     [TYPE_STREAM] = (enum rdb_type)RDB_WRITTEN_STREAM};
    payload->size = 0;
    if (object_fields_due(value) != NO_DEADLINE) {
        rdb_write_unsigned(payload, RDB_EXPIRING_HASH, 1);
        rdb_write_expiring_hash(payload, value);
        write_footer(payload, RDB_EXPIRING_HASH_VERSION);
        return;
    }
    rdb_write_unsigned(payload, types[value->type], 1);
    if (value->type == TYPE_STRING)
        rdb_write_string(payload, string_get(value));
    else if (value->type == TYPE_STREAM)
        rdb_write_stream(payload, value);
    else
        write_collection(payload, value);
    write_footer(payload,
                 value->type == TYPE_STREAM ? RDB_WRITTEN_STREAM_VERSION : RDB_WRITTEN_VERSION);
}

void payload_add_library(struct buffer *payload, struct bytes code) {
    rdb_write_unsigned(payload, RDB_FUNCTIONS, 1);
    rdb_write_string(payload, code);
}

void payload_seal(struct buffer *payload) {
    write_footer(payload, RDB_WRITTEN_FUNCTIONS_VERSION);
}

bool payload_is_intact(struct bytes payload) {
    if (payload.size < FOOTER_SIZE)
        return false;
    struct decoder footer = {{payload.data + payload.size - FOOTER_SIZE, FOOTER_SIZE}};
    return rdb_read_unsigned(&footer, RDB_VERSION_SIZE) <= RDB_HIGHEST_VERSION &&
           rdb_read_unsigned(&footer, RDB_CHECKSUM_SIZE) ==
               rdb_checksum((struct bytes){payload.data, payload.size - RDB_CHECKSUM_SIZE});
}

struct object *payload_read(struct bytes payload) {
    if (payload.size < FOOTER_SIZE)
        return NULL;
    struct rdb_input input = {{{payload.data, payload.size - FOOTER_SIZE}},
                              STRING_MAX_SIZE,
                              FREE_ELEMENTS + ELEMENTS_PER_BYTE * payload.size};
    struct decoder footer = {{payload.data + payload.size - FOOTER_SIZE, FOOTER_SIZE}};
    input.is_valkey = rdb_read_unsigned(&footer, RDB_VERSION_SIZE) >= RDB_FIRST_VALKEY_VERSION;
    uint8_t type = decode_byte(&input.decoder);
    while (!input.is_valkey && (type == RDB_KEY_METADATA || type == RDB_NO_EVICTION)) {
        rdb_skip_annotation(&input, type);
        type = decode_byte(&input.decoder);
    }
    return rdb_read_value(&input, type);
}

bool payload_read_libraries(struct bytes payload, bool (*visit)(void *context, struct bytes code),
                            void *context) {
    struct rdb_input input = {{{payload.data, payload.size - FOOTER_SIZE}}, STRING_MAX_SIZE};
    struct decoder *decoder = &input.decoder;
    struct buffer room = {0};
    while (decoder->rest.size > 0 && rdb_require(decoder, decode_byte(decoder) == RDB_FUNCTIONS)) {
        struct bytes code = rdb_read_string(&input, &room);
        if (!rdb_require(decoder, !decoder->failed && visit(context, code)))
            break;
    }
    buffer_free(&room);
    return !decoder->failed;
}
