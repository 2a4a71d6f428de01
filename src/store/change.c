#include "store/change.h"

static const struct {
    bool is_known;
    uint8_t numbers;
    uint8_t texts;
} operand_counts[CHANGE_CODE_END] = {
    [CHANGE_DELETE] = {true, 0, 0},        [CHANGE_DEADLINE] = {true, 1, 0},
    [CHANGE_STRING_SET] = {true, 0, 1},    [CHANGE_STRING_SET_EXPIRING] = {true, 1, 1},
    [CHANGE_STRING_WRITE] = {true, 1, 1},  [CHANGE_LIST_APPEND] = {true, 0, 1},
    [CHANGE_LIST_INSERT] = {true, 1, 1},   [CHANGE_LIST_REPLACE] = {true, 1, 1},
    [CHANGE_HASH_PUT] = {true, 0, 2},      [CHANGE_SET_ADD] = {true, 0, 1},
    [CHANGE_ZSET_PUT] = {true, 1, 1},      [CHANGE_REMOVE_NAME] = {true, 0, 1},
    [CHANGE_REMOVE_RANGE] = {true, 2, 0},  [CHANGE_LIST_KEEP] = {true, 2, 0},
    [CHANGE_STRING_SPLICE] = {true, 2, 1}, [CHANGE_HASH_PUT_EXPIRING] = {true, 1, 2},
    [CHANGE_HASH_DEADLINE] = {true, 1, 1},
};

void change_encode(struct buffer *redo, const struct change *change) {
    size_t most = 1 + 3 * (size_t)VARINT_MAX_SIZE + change->texts[0].size + change->texts[1].size;
    char *target = buffer_reserve(redo, most);
    *target++ = (char)change->code;
    for (size_t i = 0; i < operand_counts[change->code].numbers; i++)
        target = varint_put(target, change->numbers[i]);
    for (size_t i = 0; i < operand_counts[change->code].texts; i++)
        target = packed_put(target, change->texts[i]);
    redo->size = (size_t)(target - redo->data);
}

bool change_decode(uint8_t code, struct decoder *operands, struct change *change) {
    if (code >= CHANGE_CODE_END || !operand_counts[code].is_known)
        return false;
    *change = (struct change){.code = code};
    for (size_t i = 0; i < operand_counts[code].numbers; i++)
        change->numbers[i] = decode_varint(operands);
    for (size_t i = 0; i < operand_counts[code].texts; i++)
        change->texts[i] = decode_string(operands);
    return !operands->failed;
}
