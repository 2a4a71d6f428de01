#include "store/change.h"

static const struct {
    uint8_t numbers;
    uint8_t texts;
} operand_counts[CHANGE_CODE_END] = {
    [CHANGE_DELETE] = {0, 0},       [CHANGE_DEADLINE] = {1, 0},
    [CHANGE_STRING_SET] = {0, 1},   [CHANGE_STRING_SET_EXPIRING] = {1, 1},
    [CHANGE_STRING_WRITE] = {1, 1}, [CHANGE_LIST_APPEND] = {0, 1},
    [CHANGE_LIST_INSERT] = {1, 1},  [CHANGE_LIST_REPLACE] = {1, 1},
    [CHANGE_HASH_PUT] = {0, 2},     [CHANGE_SET_ADD] = {0, 1},
    [CHANGE_ZSET_PUT] = {1, 1},     [CHANGE_REMOVE_NAME] = {0, 1},
    [CHANGE_REMOVE_RANGE] = {2, 0}, [CHANGE_LIST_KEEP] = {2, 0},
};

void change_encode(struct buffer *redo, const struct change *change) {
    size_t most = 1 + 2 * (size_t)VARINT_MAX_SIZE + change->texts[0].size + change->texts[1].size;
    char *target = buffer_reserve(redo, most);
    *target++ = (char)change->code;
    for (size_t i = 0; i < operand_counts[change->code].numbers; i++)
        target = varint_put(target, change->numbers[i]);
    for (size_t i = 0; i < operand_counts[change->code].texts; i++)
        target = packed_put(target, change->texts[i]);
    redo->size = (size_t)(target - redo->data);
}

bool change_decode(uint8_t code, struct decoder *operands, struct change *change) {
    if (code < CHANGE_DELETE || code >= CHANGE_CODE_END)
        return false;
    *change = (struct change){.code = code};
    for (size_t i = 0; i < operand_counts[code].numbers; i++)
        change->numbers[i] = decode_varint(operands);
    for (size_t i = 0; i < operand_counts[code].texts; i++)
        change->texts[i] = decode_string(operands);
    return !operands->failed;
}
