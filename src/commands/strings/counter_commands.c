/* Strings that hold numbers. */
#include "base/number.h"
#include "commands/shared/arithmetic.h"
#include "service/keyspace_events.h"
#include "store/string_value.h"

static void store_number(struct call *call, struct edit *edit, struct bytes text,
                         const char *event) {
    string_set(edit, text, edit->object ? object_deadline(edit->object) : NO_DEADLINE);
    call_notify(call, EVENT_STRING, event, edit->key);
}

static void add(struct call *call, int64_t increment) {
    struct edit edit;
    if (!call_edit(call, call->argv[1], TYPE_STRING, &edit))
        return;
    int64_t value = 0;
    if (edit.object && !number_parse_int(string_get(edit.object), &value)) {
        reply_error(call->reply, "ERR value is not an integer or out of range");
        return;
    }
    if (!call_add_ints(call, value, increment, &value))
        return;
    char room[NUMBER_TEXT_SIZE];
    store_number(call, &edit, number_format_int(value, room), "incrby");
    reply_integer(call->reply, value);
}

static void run_incr(struct call *call) {
    add(call, 1);
}

static void run_decr(struct call *call) {
    add(call, -1);
}

static void run_incrby(struct call *call) {
    int64_t increment = 0;
    if (call_int(call, 2, &increment))
        add(call, increment);
}

static void run_decrby(struct call *call) {
    int64_t decrement = 0;
    if (!call_int(call, 2, &decrement))
        return;
    if (decrement == INT64_MIN)
        reply_error(call->reply, "ERR decrement would overflow");
    else
        add(call, -decrement);
}

static void run_incrbyfloat(struct call *call) {
    struct edit edit;
    if (!call_edit(call, call->argv[1], TYPE_STRING, &edit))
        return;
    long double value = 0;
    long double increment = 0;
    if ((edit.object && !number_parse_long_double(string_get(edit.object), &value)) ||
        !number_parse_long_double(call->argv[2], &increment)) {
        reply_error(call->reply, "ERR value is not a valid float");
        return;
    }
    struct buffer sum = {0};
    if (call_add_floats(call, value, increment, &sum)) {
        store_number(call, &edit, buffer_bytes(&sum), "incrbyfloat");
        reply_bulk(call->reply, buffer_bytes(&sum));
    }
    buffer_free(&sum);
}

enum { COUNTS = COMMAND_WRITES | COMMAND_GROWS | COMMAND_FAST };

const struct command counter_commands[] = {
    {"incr", run_incr, 2, COUNTS, .keys = {KEY_AT(1, TO_READ_UPDATE)}, .syntax = "key",
     .summary = "Adds one to an integer."},
    {"decr", run_decr, 2, COUNTS, .keys = {KEY_AT(1, TO_READ_UPDATE)}, .syntax = "key",
     .summary = "Takes one from an integer."},
    {"incrby", run_incrby, 3, COUNTS, .keys = {KEY_AT(1, TO_READ_UPDATE)},
     .syntax = "key increment", .summary = "Adds to an integer."},
    {"decrby", run_decrby, 3, COUNTS, .keys = {KEY_AT(1, TO_READ_UPDATE)},
     .syntax = "key decrement", .summary = "Takes from an integer."},
    {"incrbyfloat", run_incrbyfloat, 3, COUNTS, .keys = {KEY_AT(1, TO_READ_UPDATE)},
     .syntax = "key increment", .summary = "Adds to a decimal number."},
    {0},
};
