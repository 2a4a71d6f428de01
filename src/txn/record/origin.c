#include "txn/record/origin.h"

void origin_describe(const struct origin *origin, struct record *record) {
    struct buffer *operands = record_add(record, RECORD_SOURCE);
    encode_varint(operands, origin->stage);
    encode_string(operands, bytes_of(origin->host));
    encode_varint(operands, (uint64_t)origin->port);
    encode_string(operands, bytes_of(origin->history));
    origin_describe_progress(origin, record);
}

void origin_describe_progress(const struct origin *origin, struct record *record) {
    struct buffer *operands = record_add(record, RECORD_COPIED);
    encode_varint(operands, origin->offset);
    encode_varint(operands, (uint64_t)origin->database);
}

static uint64_t decode_up_to(struct decoder *operands, uint64_t most) {
    uint64_t number = decode_varint(operands);
    operands->failed |= number > most;
    return operands->failed ? 0 : number;
}

static void decode_text(struct decoder *operands, char *room, size_t size) {
    struct bytes text = decode_string(operands);
    operands->failed |= text.size >= size;
    *(operands->failed ? room : bytes_put(room, text)) = '\0';
}

bool origin_replay(struct origin *origin, enum record_code code, struct decoder *operands) {
    if (code == RECORD_SOURCE) {
        origin->stage = (enum origin_stage)decode_up_to(operands, ORIGIN_LEFT);
        decode_text(operands, origin->host, sizeof origin->host);
        origin->port = (int)decode_up_to(operands, UINT16_MAX);
        decode_text(operands, origin->history, sizeof origin->history);
    } else {
        origin->offset = decode_up_to(operands, INT64_MAX);
        origin->database = (int)decode_up_to(operands, INT32_MAX);
    }
    return !operands->failed;
}
