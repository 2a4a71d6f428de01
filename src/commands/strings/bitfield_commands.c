/* Integers of any width at any bit of a string. */
#include "base/number.h"
#include "commands/shared/growth.h"
#include "commands/strings/bits.h"
#include "service/keyspace_events.h"
#include "store/string_value.h"

enum field_action { FIELD_GET, FIELD_SET, FIELD_ADD, FIELD_NO_ACTION };
enum overflow_rule { OVERFLOW_WRAP, OVERFLOW_SATURATE, OVERFLOW_FAIL };

struct field_step {
    enum field_action action;
    enum overflow_rule overflow; /* holds from one step to the next */
    bool is_signed;
    unsigned width;
    uint64_t offset;
    int64_t operand;
};

struct field_plan {
    size_t replies;
    uint64_t written_end; /* after the last bit that is written; 0 if none is */
};

static bool parse_overflow(struct call *call, struct bytes word, struct field_step *step) {
    step->action = FIELD_NO_ACTION;
    if (bytes_is(word, "wrap")) {
        step->overflow = OVERFLOW_WRAP;
    } else if (bytes_is(word, "sat")) {
        step->overflow = OVERFLOW_SATURATE;
    } else if (bytes_is(word, "fail")) {
        step->overflow = OVERFLOW_FAIL;
    } else {
        reply_error(call->reply, "ERR Invalid OVERFLOW type specified");
        return false;
    }
    return true;
}

static bool parse_type(struct call *call, struct bytes type, struct field_step *step) {
    step->is_signed = bytes_start_with(type, BYTES("i"));
    uint64_t width = 0;
    if (!(step->is_signed || bytes_start_with(type, BYTES("u"))) ||
        !number_parse_uint((struct bytes){type.data + 1, type.size - 1}, &width) || width < 1 ||
        width > (step->is_signed ? 64 : 63)) {
        reply_error(call->reply, "ERR Invalid bitfield type. Use something like i16 u8. "
                                 "Note that u64 is not supported but i64 is.");
        return false;
    }
    step->width = (unsigned)width;
    return true;
}

/* Reads the step at `*position` and moves past it. */
static bool parse_step(struct call *call, size_t *position, struct field_step *step) {
    size_t first = *position;
    struct bytes word = call->argv[first];
    size_t left = call->argc - first;
    if (bytes_is(word, "overflow") && left >= 2) {
        *position += 2;
        return parse_overflow(call, call->argv[first + 1], step);
    }
    if (bytes_is(word, "get") && left >= 3) {
        step->action = FIELD_GET;
    } else if (bytes_is(word, "set") && left >= 4) {
        step->action = FIELD_SET;
    } else if (bytes_is(word, "incrby") && left >= 4) {
        step->action = FIELD_ADD;
    } else {
        call_syntax_error(call);
        return false;
    }
    *position += step->action == FIELD_GET ? 3 : 4;
    return parse_type(call, call->argv[first + 1], step) &&
           bits_parse_offset(call, first + 2, step->width, &step->offset) &&
           (step->action == FIELD_GET || (bits_check_offset(call, step->offset + step->width - 1) &&
                                          call_int(call, first + 3, &step->operand)));
}

static bool check_steps(struct call *call, struct field_plan *plan) {
    struct field_step step = {0};
    for (size_t position = 2; position < call->argc;) {
        if (!parse_step(call, &position, &step))
            return false;
        plan->replies += step.action != FIELD_NO_ACTION;
        bool writes = step.action == FIELD_SET || step.action == FIELD_ADD;
        if (writes && step.offset + step.width > plan->written_end)
            plan->written_end = step.offset + step.width;
    }
    return true;
}

static int64_t highest_value(const struct field_step *step) {
    return INT64_MAX >> (63 - step->width + step->is_signed);
}

/* The number that the lowest bits of `bits` stand for. */
static int64_t wrapped(const struct field_step *step, uint64_t bits) {
    uint64_t highest = (uint64_t)highest_value(step);
    bool is_negative = step->is_signed && (bits & (highest + 1));
    return (int64_t)(is_negative ? bits | ~highest : bits & highest);
}

static int64_t read_field(const struct object *string, const struct field_step *step) {
    return wrapped(step, bits_get(string_get(string), step->offset, step->width));
}

/* False if the value overflows and the rule is to fail. */
static bool next_value(const struct field_step *step, int64_t old_value, int64_t *value) {
    int64_t base = step->action == FIELD_ADD ? old_value : 0;
    *value = wrapped(step, (uint64_t)base + (uint64_t)step->operand);
    int64_t exact = 0;
    if (!__builtin_add_overflow(base, step->operand, &exact) && exact == *value)
        return true;
    if (step->overflow == OVERFLOW_SATURATE) {
        /* A negative value for an unsigned field counts as a huge one. */
        bool is_too_high = step->operand > 0 || (step->action == FIELD_SET && !step->is_signed);
        int64_t lowest = step->is_signed ? -highest_value(step) - 1 : 0;
        *value = is_too_high ? highest_value(step) : lowest;
    }
    return step->overflow != OVERFLOW_FAIL;
}

/* Returns whether Redis would announce a change. */
static bool write_field(struct call *call, struct edit *edit, const struct field_step *step,
                        bool has_grown) {
    int64_t old_value = read_field(edit->object, step);
    int64_t value = 0;
    if (!next_value(step, old_value, &value)) {
        reply_null(call->reply);
        return false;
    }
    reply_integer(call->reply, step->action == FIELD_SET ? old_value : value);
    return bits_put(edit, step->offset, step->width, (uint64_t)value) || has_grown;
}

static void write_fields(struct call *call, const struct field_plan *plan) {
    struct edit edit;
    size_t size = (plan->written_end + 7) / 8;
    if (!call_edit(call, call->argv[1], TYPE_STRING, &edit) ||
        !growth_check_string(call, edit.object, size))
        return;
    bool has_changed = false;
    bool grows = size > string_get(edit.object).size;
    if (grows)
        string_write(&edit, size, BYTES(""));
    reply_array(call->reply, plan->replies);
    struct field_step step = {0};
    for (size_t position = 2; position < call->argc && parse_step(call, &position, &step);) {
        if (step.action == FIELD_GET)
            reply_integer(call->reply, read_field(edit.object, &step));
        else if (step.action != FIELD_NO_ACTION)
            has_changed |= write_field(call, &edit, &step, grows);
    }
    if (has_changed)
        call_notify(call, EVENT_STRING, "setbit", edit.key);
}

static void read_fields(struct call *call, const struct field_plan *plan) {
    const struct object *string = NULL;
    if (!call_read(call, call->argv[1], TYPE_STRING, &string))
        return;
    reply_array(call->reply, plan->replies);
    struct field_step step = {0};
    for (size_t position = 2; position < call->argc && parse_step(call, &position, &step);)
        if (step.action == FIELD_GET)
            reply_integer(call->reply, read_field(string, &step));
}

static void run_bitfield(struct call *call) {
    struct field_plan plan = {0};
    if (!check_steps(call, &plan))
        return;
    if (plan.written_end == 0)
        read_fields(call, &plan);
    else if (call->command->flags & COMMAND_WRITES)
        write_fields(call, &plan);
    else
        reply_error(call->reply, "ERR BITFIELD_RO only supports the GET subcommand");
}

static enum key_use use_of_bitfield(size_t argc, const struct bytes *argv) {
    for (size_t i = 2; i < argc;) {
        if (bytes_is(argv[i], "get") && i + 2 < argc)
            i += 3;
        else if (bytes_is(argv[i], "overflow") && i + 1 < argc)
            i += 2;
        else
            return TO_READ_UPDATE;
    }
    return TO_READ;
}

const struct command bitfield_commands[] = {
    {"bitfield", run_bitfield, -2, COMMAND_WRITES | COMMAND_GROWS,
     .keys = {KEY_AT(1, TO_READ_UPDATE)},
     .syntax = "key [(GET type offset)|(SET type offset value)|(INCRBY type offset increment)|"
               "(OVERFLOW WRAP|SAT|FAIL) ...]",
     .summary = "Reads, writes and adds to integers of any width within a string.",
     .narrow_use = use_of_bitfield},
    {"bitfield_ro", run_bitfield, -2, COMMAND_READS | COMMAND_FAST, .keys = {KEY_AT(1, TO_READ)},
     .syntax = "key [GET type offset [GET type offset ...]]",
     .summary = "Reads integers of any width within a string."},
    {0},
};
