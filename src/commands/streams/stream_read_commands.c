/* XREAD. */
#include "commands/streams/read_request.h"
#include "txn/state/stream_waiters.h"

/* NULL if the key is absent or of another type. */
static const struct stream *peek(struct call *call, struct bytes key) {
    const struct object *object = keys_find(call->statement, call->database, key);
    return is_stream(object) ? stream_of(object) : NULL;
}

/* The last id of each stream when the command arrived, before any wait for a lock or an entry. */
static const struct stream_id *mark_ends(struct call *call, const struct read_request *request) {
    bool is_new = false;
    struct stream_id *ends = stream_waiters_marks(call->statement, request->key_count, &is_new);
    for (size_t i = 0; is_new && i < request->key_count; i++) {
        const struct stream *stream = peek(call, request->keys[i]);
        ends[i] = stream ? stream->history.last_id : STREAM_ID_MIN;
    }
    return ends;
}

static bool check_streams(struct call *call, const struct read_request *request) {
    for (size_t i = 0; i < request->key_count; i++) {
        const struct object *object = NULL;
        struct bytes id = read_request_id(request, i);
        struct stream_id parsed;
        if (!call_read(call, request->keys[i], TYPE_STREAM, &object) ||
            !call_require(call, !bytes_is(id, ">"),
                          "ERR The > ID can be specified only when calling XREADGROUP using the "
                          "GROUP <group> <consumer> option."))
            return false;
        if (!bytes_is(id, "$") && !bytes_is(id, "+") && !stream_id_parse(id, 0, &parsed))
            return refuse_stream_id(call);
    }
    return true;
}

/* The id after which it reads. `ends` is NULL if the command cannot block. */
static struct stream_id start_of(const struct read_request *request, size_t index,
                                 const struct stream *stream, const struct stream_id *ends) {
    struct bytes text = read_request_id(request, index);
    struct stream_id id = STREAM_ID_MIN;
    if (bytes_is(text, "$"))
        return ends ? ends[index] : STREAM_ID_MAX;
    if (!bytes_is(text, "+")) {
        stream_id_parse(text, 0, &id);
    } else if (stream && stream->length > 0) {
        id = stream_last(stream).id;
        stream_id_decrement(&id);
    }
    return id;
}

static void run_xread(struct call *call) {
    struct read_request request;
    if (!read_request_parse(call, false, &request))
        return;
    const struct stream_id *ends =
        statement_may_block(call->statement) ? mark_ends(call, &request) : NULL;
    if (!read_request_lock(call, &request) || !check_streams(call, &request))
        return;
    size_t mark = reply_mark(call->reply);
    size_t served = 0;
    for (size_t i = 0; i < request.key_count; i++) {
        const struct stream *stream = peek(call, request.keys[i]);
        struct stream_range range = {start_of(&request, i, stream, ends), STREAM_ID_MAX,
                                     request.limit};
        if (!stream || !stream_has_entry_after(stream, range.low))
            continue;
        stream_id_increment(&range.low);
        reply_stream_name(call->reply, request.keys[i]);
        reply_stream_range(call->reply, stream, range);
        served++;
    }
    if (served > 0 || !ends) {
        reply_streams_at(call->reply, mark, served);
    } else if (read_request_wait(call, &request)) {
        for (size_t i = 0; i < request.key_count; i++)
            stream_waiters_enter_reader(call->statement, call->database, request.keys[i],
                                        start_of(&request, i, NULL, ends));
    }
}

const struct command stream_read_commands[] = {
    {"xread", run_xread, -4, COMMAND_READS | COMMAND_BLOCKS | COMMAND_OWN_LOCKS | COMMAND_KEYED,
     .keys = {{1, KEYS_HALF, 1, TO_READ, "STREAMS", read_request_find_keys}},
     .syntax = "[COUNT count] [BLOCK milliseconds] STREAMS key [key ...] id [id ...]",
     .summary = "Replies the entries after an id, or waits for some."},
    {0},
};
