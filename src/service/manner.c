#include "service/manner.h"

void manner_encode(const struct manner *manner, struct buffer *target) {
    const struct window *window = &manner->window;
    encode_varint(target, manner->flags);
    encode_varint(target, manner->level);
    encode_varint(target, manner->late);
    encode_varint(target, manner->limit);
    encode_varint(target, manner->least);
    encode_varint(target, manner->ticket);
    encode_varint(target, window->first_slot);
    if (!window->has_last)
        return;
    encode_varint(target, window->last.order);
    encode_varint(target, window->last.slot);
    if (window->last.value.kind != SORT_MISSING)
        encode_string(target, window->last.value.text);
}

bool manner_decode(struct manner *manner, struct bytes encoded) {
    struct decoder input = {encoded};
    struct window *window = &manner->window;
    *manner = (struct manner){(unsigned)decode_varint(&input) | MANNER_GIVEN};
    uint64_t level = decode_varint(&input);
    manner->level = level <= LEVEL_SERIALIZABLE ? (enum level)level : LEVEL_UNNAMED;
    manner->late = decode_varint(&input) & (INT64_MAX / 4);
    manner->limit = decode_varint(&input);
    manner->least = decode_varint(&input);
    manner->ticket = decode_varint(&input);
    window->first_slot = (unsigned)decode_varint(&input);
    window->keeps_ties = manner->flags & MANNER_PEEKS;
    window->has_last = input.rest.size > 0;
    if (window->has_last) {
        window->last.order = decode_varint(&input);
        window->last.slot = (unsigned)decode_varint(&input);
        window->last.value = input.rest.size > 0 ? sort_value_of(decode_string(&input))
                                                 : (struct sort_value){.kind = SORT_MISSING};
    }
    return !input.failed;
}
