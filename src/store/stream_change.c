#include "store/stream_change.h"

#include <assert.h>

static const struct {
    uint8_t numbers;
    uint8_t names;
} operand_counts[CHANGE_STREAM_CODE_END] = {
    [CHANGE_STREAM_CREATE] = {0, 0},   [CHANGE_STREAM_ADD_BLOCK] = {3, 0},
    [CHANGE_STREAM_ADD] = {3, 0},      [CHANGE_STREAM_ADD_VALUES] = {3, 0},
    [CHANGE_STREAM_REMOVE] = {2, 0},   [CHANGE_STREAM_TRIM] = {1, 0},
    [CHANGE_STREAM_HISTORY] = {5, 0},  [CHANGE_GROUP_PUT] = {3, 1},
    [CHANGE_GROUP_REMOVE] = {0, 1},    [CHANGE_CONSUMER_PUT] = {2, 2},
    [CHANGE_CONSUMER_REMOVE] = {0, 2}, [CHANGE_PENDING] = {0, 2},
};

struct stream_change stream_change_of_history(const struct stream_history *history) {
    return (struct stream_change){CHANGE_STREAM_HISTORY,
                                  {history->last_id.ms, history->last_id.seq,
                                   history->max_deleted_id.ms, history->max_deleted_id.seq,
                                   history->entries_added}};
}

struct stream_change stream_change_of_group(struct bytes group, struct group_position position) {
    return (struct stream_change){
        CHANGE_GROUP_PUT,
        {position.last_id.ms, position.last_id.seq, (uint64_t)position.entries_read + 1},
        {group}};
}

struct stream_change stream_change_of_consumer(struct bytes group, struct bytes consumer,
                                               struct consumer_times times) {
    return (struct stream_change){CHANGE_CONSUMER_PUT,
                                  {(uint64_t)times.seen + 1, (uint64_t)times.active + 1},
                                  {group, consumer}};
}

void stream_change_encode(struct buffer *redo, const struct stream_change *change) {
    buffer_append_byte(redo, (int)change->code);
    for (size_t i = 0; i < operand_counts[change->code].numbers; i++)
        encode_varint(redo, change->numbers[i]);
    for (size_t i = 0; i < operand_counts[change->code].names; i++)
        encode_string(redo, change->names[i]);
    if (change->code == CHANGE_PENDING)
        buffer_append_byte(redo, STEP_END);
}

void stream_change_encode_placement(struct buffer *redo, const struct stream_addition *addition) {
    static const enum stream_change_code codes[] = {
        [PLACED_IN_NEW_BLOCK] = CHANGE_STREAM_ADD_BLOCK,
        [PLACED_WITH_OWN_NAMES] = CHANGE_STREAM_ADD,
        [PLACED_WITH_SAME_NAMES] = CHANGE_STREAM_ADD_VALUES,
    };
    stream_change_encode(
        redo, &(struct stream_change){codes[addition->placement],
                                      {addition->id.ms, addition->id.seq, addition->count}});
}

void stream_change_encode_addition(struct buffer *redo, const struct stream_addition *addition) {
    stream_change_encode_placement(redo, addition);
    size_t step = addition->placement == PLACED_WITH_SAME_NAMES ? 2 : 1;
    for (size_t i = step - 1; i < 2 * addition->count; i += step)
        encode_string(redo, addition->texts[i]);
}

void stream_change_add_step(struct buffer *redo, enum pending_step step,
                            struct stream_delivery delivery) {
    assert(redo->data[redo->size - 1] == STEP_END);
    redo->data[redo->size - 1] = (char)step;
    encode_varint(redo, delivery.id.ms);
    encode_varint(redo, delivery.id.seq);
    if (step == STEP_PUT) {
        encode_varint(redo, (uint64_t)delivery.time);
        encode_varint(redo, delivery.count);
    }
    buffer_append_byte(redo, STEP_END);
}

struct buffer *stream_change_begin(struct edit *edit, const struct stream_change *change) {
    struct buffer *redo = edit->editor->prepare(edit, true);
    if (redo)
        stream_change_encode(redo, change);
    return redo;
}

bool stream_change_decode(uint8_t code, struct decoder *operands, struct stream_change *change) {
    *change = (struct stream_change){.code = code};
    for (size_t i = 0; i < operand_counts[code].numbers; i++)
        change->numbers[i] = decode_varint(operands);
    for (size_t i = 0; i < operand_counts[code].names; i++)
        change->names[i] = decode_string(operands);
    return !operands->failed;
}

bool stream_change_skip(uint8_t code, struct decoder *operands) {
    struct stream_change change;
    stream_change_decode(code, operands, &change);
    uint64_t texts = code == CHANGE_STREAM_ADD_VALUES ? change.numbers[2] : 0;
    if (code == CHANGE_STREAM_ADD_BLOCK || code == CHANGE_STREAM_ADD)
        texts = 2 * change.numbers[2];
    for (; texts > 0 && !operands->failed; texts--)
        decode_string(operands);
    for (uint8_t step = 0; code == CHANGE_PENDING && (step = decode_byte(operands)) != STEP_END;) {
        for (int numbers = step == STEP_PUT ? 4 : 2; numbers > 0; numbers--)
            decode_varint(operands);
    }
    return !operands->failed;
}
