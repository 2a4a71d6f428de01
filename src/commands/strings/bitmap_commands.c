#include "base/memory.h"
#include "base/number.h"
#include "commands/shared/growth.h"
#include "commands/strings/bits.h"
#include "service/keyspace_events.h"
#include "store/string_value.h"

enum bit_operation { BIT_AND, BIT_OR, BIT_XOR, BIT_NOT, BIT_OPERATIONS };

static void run_getbit(struct call *call) {
    uint64_t offset = 0;
    const struct object *string = NULL;
    if (bits_parse_offset(call, 2, 0, &offset) &&
        call_read(call, call->argv[1], TYPE_STRING, &string))
        reply_count(call->reply, bits_get(string_get(string), offset, 1));
}

static void run_setbit(struct call *call) {
    uint64_t offset = 0;
    if (!bits_parse_offset(call, 2, 0, &offset))
        return;
    uint64_t bit = 0;
    if (!number_parse_uint(call->argv[3], &bit) || bit > 1) {
        reply_error(call->reply, "ERR bit is not an integer or out of range");
        return;
    }
    struct edit edit;
    if (!call_edit(call, call->argv[1], TYPE_STRING, &edit) ||
        !growth_check_string(call, edit.object, offset / 8 + 1))
        return;
    reply_count(call->reply, bits_get(string_get(edit.object), offset, 1));
    if (bits_put(&edit, offset, 1, bit))
        call_notify(call, EVENT_STRING, "setbit", edit.key);
}

/* Reads the BYTE or BIT that may be the last argument, at `position`, as a number of bits. */
static bool parse_unit(struct call *call, size_t position, unsigned *unit) {
    *unit = 8;
    if (position >= call->argc || bytes_is(call->argv[position], "byte"))
        return true;
    *unit = 1;
    if (bytes_is(call->argv[position], "bit"))
        return true;
    call_syntax_error(call);
    return false;
}

static struct index_range bit_range(struct bytes text, int64_t first, int64_t last, unsigned unit) {
    struct index_range range = index_range_of(first, last, (int64_t)(text.size * 8 / unit));
    return (struct index_range){range.first * unit, range.end * unit};
}

static void run_bitcount(struct call *call) {
    if (call->argc == 3 || call->argc > 5) {
        call_syntax_error(call);
        return;
    }
    int64_t first = 0;
    int64_t last = -1;
    unsigned unit = 0;
    const struct object *string = NULL;
    if ((call->argc > 2 && (!call_int(call, 2, &first) || !call_int(call, 3, &last))) ||
        !parse_unit(call, 4, &unit) || !call_read(call, call->argv[1], TYPE_STRING, &string))
        return;
    struct bytes text = string_get(string);
    if (!string || index_range_is_backwards(first, last))
        reply_count(call->reply, 0);
    else
        reply_count(call->reply, bits_count(text, bit_range(text, first, last, unit)));
}

static void find_bit(struct call *call, bool bit) {
    int64_t first = 0;
    int64_t last = -1;
    unsigned unit = 0;
    bool has_end = call->argc > 4;
    const struct object *string = NULL;
    if ((call->argc > 3 && !call_int(call, 3, &first)) || !parse_unit(call, 5, &unit) ||
        (has_end && !call_int(call, 4, &last)) ||
        !call_read(call, call->argv[1], TYPE_STRING, &string))
        return;
    if (!string) {
        reply_integer(call->reply, bit ? -1 : 0);
        return;
    }
    struct index_range range = bit_range(string_get(string), first, last, unit);
    uint64_t offset = bits_find(string_get(string), range, bit);
    bool runs_into_zeros = !bit && !has_end && range.end > 0;
    reply_integer(call->reply, offset < range.end || runs_into_zeros ? (int64_t)offset : -1);
}

static void run_bitpos(struct call *call) {
    int64_t bit = 0;
    if (!call_int(call, 2, &bit))
        return;
    if (bit != 0 && bit != 1)
        reply_error(call->reply, "ERR The bit argument must be 1 or 0.");
    else if (call->argc > 6)
        call_syntax_error(call);
    else
        find_bit(call, bit);
}

static void resize_with_zeros(struct buffer *buffer, size_t size) {
    if (size > buffer->size)
        memset(buffer_reserve(buffer, size - buffer->size), 0, size - buffer->size);
    buffer->size = size;
}

/* The shorter of the two counts as padded with zeros, and for AND the result leaves those out. */
static void combine(struct buffer *result, struct bytes operand, enum bit_operation operation) {
    if (operation == BIT_AND ? operand.size < result->size : operand.size > result->size)
        resize_with_zeros(result, operand.size);
    size_t size = operand.size < result->size ? operand.size : result->size;
    uint8_t *restrict target = (uint8_t *)result->data;
    const uint8_t *restrict source = (const uint8_t *)operand.data;
    for (size_t i = 0; i < size; i++) {
        if (operation == BIT_AND)
            target[i] &= source[i];
        else if (operation == BIT_OR)
            target[i] |= source[i];
        else if (operation == BIT_XOR)
            target[i] ^= source[i];
        else
            target[i] = (uint8_t)~source[i];
    }
}

static bool combine_sources(struct call *call, enum bit_operation operation,
                            struct buffer *result) {
    size_t longest = 0;
    for (size_t i = 3; i < call->argc; i++) {
        const struct object *string = NULL;
        if (!call_read(call, call->argv[i], TYPE_STRING, &string))
            return false;
        struct bytes operand = string_get(string);
        if (!growth_check_memory(call, operand.size))
            return false;
        combine(result, operand, i == 3 && operation == BIT_AND ? BIT_OR : operation);
        longest = operand.size > longest ? operand.size : longest;
    }
    resize_with_zeros(result, longest);
    return true;
}

static void store_result(struct call *call, struct bytes result) {
    struct edit edit;
    call_edit_any(call, call->argv[2], &edit);
    if (result.size > 0) {
        string_set(&edit, result, NO_DEADLINE);
        call_notify(call, EVENT_STRING, "set", edit.key);
    } else if (edit.object) {
        edit_delete(&edit);
        call_notify(call, EVENT_GENERIC, "del", edit.key);
    }
    reply_count(call->reply, result.size);
}

static void run_bitop(struct call *call) {
    static const char *const names[BIT_OPERATIONS] = {"and", "or", "xor", "not"};
    enum bit_operation operation = BIT_AND;
    while (operation < BIT_OPERATIONS && !bytes_is(call->argv[1], names[operation]))
        operation++;
    struct buffer result = {0};
    if (operation == BIT_OPERATIONS)
        call_syntax_error(call);
    else if (operation == BIT_NOT && call->argc != 4)
        reply_error(call->reply, "ERR BITOP NOT must be called with a single source key.");
    else if (growth_check_repeats(call, 3, call->argc - 3) &&
             combine_sources(call, operation, &result))
        store_result(call, buffer_bytes(&result));
    buffer_free(&result);
}

const struct command bitmap_commands[] = {
    {"getbit", run_getbit, 3, COMMAND_READS | COMMAND_FAST, .keys = {KEY_AT(1, TO_READ)},
     .syntax = "key offset", .summary = "Reads one bit of a string."},
    {"setbit", run_setbit, 4, COMMAND_WRITES | COMMAND_GROWS, .keys = {KEY_AT(1, TO_READ_UPDATE)},
     .syntax = "key offset value",
     .summary = "Writes one bit of a string and replies what it was."},
    {"bitcount", run_bitcount, -2, COMMAND_READS, .keys = {KEY_AT(1, TO_READ)},
     .syntax = "key [start end [BYTE|BIT]]",
     .summary = "Counts the ones in a string or a part of it."},
    {"bitpos", run_bitpos, -3, COMMAND_READS, .keys = {KEY_AT(1, TO_READ)},
     .syntax = "key bit [start [end [BYTE|BIT]]]",
     .summary = "Finds the first one or zero in a string or a part of it."},
    {"bitop", run_bitop, -4, COMMAND_WRITES | COMMAND_GROWS | COMMAND_STORES,
     .keys = {KEY_AT(2, TO_REPLACE), {3, -1, 1, TO_READ}},
     .syntax = "AND|OR|XOR|NOT destination key [key ...]",
     .summary = "Combines strings bit by bit into another key."},
    {0},
};
