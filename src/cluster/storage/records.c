#include "cluster/storage/records.h"

#include "txn/record/journal.h"

#include <endian.h>

enum { CODE_ENTRY = 230, CODE_METADATA = 231 };

enum { BEGINS_BATCH = 1, ENDS_BATCH = 2 };

struct piece_header {
    uint8_t version;
    uint8_t flags;
    uint16_t zero;
    uint32_t size;
};

size_t entry_record_size(const struct entry_record *entry) {
    return 2 + varint_size(entry->index) + varint_size(entry->term) + entry->payload.size;
}

void entry_record_encode(const struct entry_record *entry, struct buffer *record) {
    buffer_append_byte(record, CODE_ENTRY);
    encode_varint(record, entry->index);
    encode_varint(record, entry->term);
    buffer_append_byte(record, (int)entry->type);
    buffer_append(record, entry->payload);
}

bool entry_record_decode(struct entry_record *entry, struct bytes record) {
    struct decoder decoder = {.rest = record};
    uint8_t code = decode_byte(&decoder);
    entry->index = decode_varint(&decoder);
    entry->term = decode_varint(&decoder);
    uint8_t type = decode_byte(&decoder);
    entry->type = (enum log_entry_type)type;
    entry->payload = decoder.rest;
    return !decoder.failed && code == CODE_ENTRY && entry->index > 0 && entry->term > 0 &&
           type >= LOG_ENTRY_COMMAND && type <= LOG_ENTRY_CHANGE &&
           entry->payload.size <= (type == LOG_ENTRY_CHANGE ? LARGEST_CONFIGURATION : UINT32_MAX);
}

bool packed_configuration_set(struct packed_configuration *configuration, struct bytes text) {
    if (text.size > sizeof configuration->data)
        return false;
    configuration->size = text.size;
    bytes_put(configuration->data, text);
    return true;
}

void snapshot_metadata_encode(const struct snapshot_metadata *metadata, struct buffer *record) {
    buffer_append_byte(record, CODE_METADATA);
    encode_varint(record, metadata->index);
    encode_varint(record, metadata->term);
    encode_varint(record, metadata->configuration_index);
    encode_string(record, packed_configuration_bytes(&metadata->configuration));
}

bool snapshot_metadata_decode(struct snapshot_metadata *metadata, struct bytes record) {
    struct decoder decoder = {.rest = record};
    uint8_t code = decode_byte(&decoder);
    metadata->index = decode_varint(&decoder);
    metadata->term = decode_varint(&decoder);
    metadata->configuration_index = decode_varint(&decoder);
    return packed_configuration_set(&metadata->configuration, decode_string(&decoder)) &&
           !decoder.failed && code == CODE_METADATA && metadata->index > 0 && metadata->term > 0;
}

void piece_encode(struct piece piece, struct buffer *payload) {
    struct piece_header header = {
        .version = FORMAT_VERSION,
        .flags = (piece.begins_batch ? BEGINS_BATCH : 0) | (piece.ends_batch ? ENDS_BATCH : 0),
        .size = htole32((uint32_t)piece.text.size),
    };
    buffer_append(payload, (struct bytes){(const char *)&header, sizeof header});
    buffer_append(payload, piece.text);
}

static bool piece_decode(struct piece *piece, struct bytes payload) {
    struct piece_header header;
    if (payload.size < sizeof header)
        return false;
    memcpy(&header, payload.data, sizeof header);
    *piece = (struct piece){
        .text = {payload.data + sizeof header, le32toh(header.size)},
        .begins_batch = header.flags & BEGINS_BATCH,
        .ends_batch = header.flags & ENDS_BATCH,
    };
    return header.version >= 1 && header.version <= FORMAT_VERSION &&
           piece->text.size <= payload.size - sizeof header;
}

bool piece_take(struct buffer *partial, struct bytes payload, record_visitor *visit,
                void *context) {
    struct piece piece;
    if (!piece_decode(&piece, payload))
        return false;
    /* This drops the beginning of a batch whose leader was lost before it got to the end. */
    if (piece.begins_batch)
        buffer_free(partial);
    if (piece.begins_batch && piece.ends_batch)
        return batch_visit(piece.text, visit, context);
    buffer_append(partial, piece.text);
    if (!piece.ends_batch)
        return true;
    bool is_taken = batch_visit(buffer_bytes(partial), visit, context);
    buffer_free(partial);
    return is_taken;
}

bool batch_visit(struct bytes batch, record_visitor *visit, void *context) {
    struct decoder decoder = {.rest = batch};
    while (decoder.rest.size > 0) {
        struct bytes record = decode_string(&decoder);
        if (decoder.failed || (record.size > 0 && !visit(context, record)))
            return false;
    }
    return true;
}

bool replay_into_engine(void *engine, struct bytes record) {
    return engine_replay(engine, record);
}
