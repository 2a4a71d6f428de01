/* Ranges of a stream's entries, single ones, and its ids. */
#include "commands/streams/streams.h"

static void run_xlen(struct call *call) {
    const struct object *object = NULL;
    if (call_read(call, call->argv[1], TYPE_STREAM, &object))
        reply_count(call->reply, object ? stream_of(object)->length : 0);
}

static void reply_range(struct call *call, bool is_reversed) {
    struct stream_range range = {.limit = UINT64_MAX, .is_reversed = is_reversed};
    if (!call_range_start(call, is_reversed ? 3 : 2, &range.low) ||
        !call_range_end(call, is_reversed ? 2 : 3, &range.high))
        return;
    for (size_t i = 4; i < call->argc; i += 2) {
        int64_t count = 0;
        if (!call_require(call, bytes_is(call->argv[i], "count") && i + 1 < call->argc,
                          "ERR syntax error") ||
            !call_int(call, i + 1, &count))
            return;
        range.limit = count > 0 ? (uint64_t)count : 0;
    }
    const struct object *object = NULL;
    if (!call_read(call, call->argv[1], TYPE_STREAM, &object))
        return;
    if (!object)
        reply_array(call->reply, 0);
    else if (range.limit == 0)
        reply_null_array(call->reply);
    else
        reply_stream_range(call->reply, stream_of(object), range);
}

static void run_xrange(struct call *call) {
    reply_range(call, false);
}

static void run_xrevrange(struct call *call) {
    reply_range(call, true);
}

static void run_xdel(struct call *call) {
    struct edit edit;
    if (!call_edit(call, call->argv[1], TYPE_STREAM, &edit) ||
        (edit.object && !call_check_stream_ids(call, 2)))
        return;
    size_t count = 0;
    for (size_t i = 2; edit.object && i < call->argc; i++)
        count += stream_remove(&edit, stream_id_at(call, i));
    if (count > 0)
        call_notify(call, EVENT_STREAM, "xdel", edit.key);
    reply_count(call->reply, count);
}

struct setid_request {
    struct stream_id last_id;
    struct stream_id max_deleted_id; /* 0-0 leaves it as it is */
    int64_t entries_added;           /* and so does STREAM_UNKNOWN */
};

static bool take_setid_option(struct call *call, size_t position, struct setid_request *request) {
    bool has_value = position + 1 < call->argc;
    if (has_value && bytes_is(call->argv[position], "entriesadded"))
        return call_int(call, position + 1, &request->entries_added) &&
               call_require(call, request->entries_added >= 0,
                            "ERR entries_added must be positive");
    return call_require(call, has_value && bytes_is(call->argv[position], "maxdeletedid"),
                        "ERR syntax error") &&
           call_stream_id(call, position + 1, &request->max_deleted_id) &&
           call_require(call, !stream_id_before(request->last_id, request->max_deleted_id),
                        "ERR The ID specified in XSETID is smaller than the provided "
                        "max_deleted_entry_id");
}

static void run_xsetid(struct call *call) {
    struct setid_request request = {.entries_added = STREAM_UNKNOWN};
    if (!call_stream_id(call, 2, &request.last_id))
        return;
    for (size_t i = 3; i < call->argc; i += 2) {
        if (!take_setid_option(call, i, &request))
            return;
    }
    struct edit edit;
    if (!call_edit(call, call->argv[1], TYPE_STREAM, &edit) ||
        !call_require(call, edit.object, "ERR no such key"))
        return;
    const struct stream *stream = stream_of(edit.object);
    struct stream_history history = stream->history;
    history.last_id = request.last_id;
    if (request.entries_added != STREAM_UNKNOWN)
        history.entries_added = (uint64_t)request.entries_added;
    if (!call_require(
            call, !stream_id_before(history.last_id, history.max_deleted_id),
            "ERR The ID specified in XSETID is smaller than current max_deleted_entry_id") ||
        !call_require(
            call, !stream_has_entry_after(stream, history.last_id),
            "ERR The ID specified in XSETID is smaller than the target stream top item") ||
        !call_require(
            call, history.entries_added >= stream->length,
            "ERR The entries_added specified in XSETID is smaller than the target stream length"))
        return;
    if (!stream_id_equal(request.max_deleted_id, STREAM_ID_MIN))
        history.max_deleted_id = request.max_deleted_id;
    stream_set_history(&edit, &history);
    call_notify(call, EVENT_STREAM, "xsetid", edit.key);
    reply_ok(call->reply);
}

const struct command stream_commands[] = {
    {"xlen", run_xlen, 2, COMMAND_READS | COMMAND_FAST, .keys = {KEY_AT(1, TO_MEASURE)},
     .syntax = "key", .summary = "Counts the entries of a stream."},
    {"xrange", run_xrange, -4, COMMAND_READS, .keys = {KEY_AT(1, TO_READ)},
     .syntax = "key start end [COUNT count]", .summary = "Replies the entries between two ids."},
    {"xrevrange", run_xrevrange, -4, COMMAND_READS, .keys = {KEY_AT(1, TO_READ)},
     .syntax = "key end start [COUNT count]",
     .summary = "Replies the entries between two ids, newest first."},
    {"xdel", run_xdel, -3, COMMAND_WRITES | COMMAND_FAST, .keys = {KEY_AT(1, TO_DELETE)},
     .syntax = "key id [id ...]", .summary = "Removes entries from a stream."},
    {"xsetid", run_xsetid, -3, COMMAND_WRITES | COMMAND_GROWS | COMMAND_FAST,
     .keys = {KEY_AT(1, TO_UPDATE)},
     .syntax = "key last-id [ENTRIESADDED entries-added] [MAXDELETEDID max-deleted-id]",
     .summary = "Sets a stream's last id and its counters."},
    {0},
};
