/* Parts of strings. */
#include "commands/shared/growth.h"
#include "commands/shared/index_range.h"
#include "service/keyspace_events.h"
#include "store/string_value.h"

static void run_strlen(struct call *call) {
    const struct object *string = NULL;
    if (call_read(call, call->argv[1], TYPE_STRING, &string))
        reply_count(call->reply, string_get(string).size);
}

static void run_getrange(struct call *call) {
    int64_t first = 0;
    int64_t last = 0;
    const struct object *string = NULL;
    if (!call_int(call, 2, &first) || !call_int(call, 3, &last) ||
        !call_read(call, call->argv[1], TYPE_STRING, &string))
        return;
    struct bytes text = string_get(string);
    struct index_range range = index_range_of(first, last, (int64_t)text.size);
    if (range.end == 0 || index_range_is_backwards(first, last))
        reply_text(call->reply, "");
    else
        reply_bulk(call->reply, (struct bytes){text.data + range.first, range.end - range.first});
}

static void write_at(struct call *call, struct edit *edit, uint64_t offset, struct bytes text) {
    if (!growth_check_string(call, edit->object, offset + text.size))
        return;
    string_write(edit, offset, text);
    call_notify(call, EVENT_STRING, call->command->name, edit->key);
    reply_count(call->reply, string_get(edit->object).size);
}

static void run_append(struct call *call) {
    struct edit edit;
    if (call_edit(call, call->argv[1], TYPE_STRING, &edit))
        write_at(call, &edit, string_get(edit.object).size, call->argv[2]);
}

static void run_setrange(struct call *call) {
    int64_t offset = 0;
    if (!call_int(call, 2, &offset))
        return;
    if (offset < 0) {
        reply_error(call->reply, "ERR offset is out of range");
        return;
    }
    struct edit edit;
    if (!call_edit(call, call->argv[1], TYPE_STRING, &edit))
        return;
    if (call->argv[3].size == 0)
        reply_count(call->reply, string_get(edit.object).size);
    else
        write_at(call, &edit, (uint64_t)offset, call->argv[3]);
}

const struct command substring_commands[] = {
    {"strlen", run_strlen, 2, COMMAND_READS | COMMAND_FAST, .keys = {KEY_AT(1, TO_MEASURE)},
     .syntax = "key", .summary = "Counts a string's bytes."},
    {"getrange", run_getrange, 4, COMMAND_READS, .keys = {KEY_AT(1, TO_READ)},
     .syntax = "key start end",
     .summary = "Reads the bytes of a string from one index to another."},
    {"substr", run_getrange, 4, COMMAND_READS, .keys = {KEY_AT(1, TO_READ)},
     .syntax = "key start end", .summary = "An older name for GETRANGE."},
    {"append", run_append, 3, COMMAND_WRITES | COMMAND_GROWS | COMMAND_FAST,
     .keys = {KEY_AT(1, TO_INSERT)}, .syntax = "key value",
     .summary = "Adds bytes to the end of a string."},
    {"setrange", run_setrange, 4, COMMAND_WRITES | COMMAND_GROWS, .keys = {KEY_AT(1, TO_UPDATE)},
     .syntax = "key offset value",
     .summary = "Overwrites a string from an offset on, padding it with zeros."},
    {0},
};
