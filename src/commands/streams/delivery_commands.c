/* XREADGROUP gives a group's entries to its consumers, and XACK ends a delivery. */
#include "commands/streams/read_request.h"
#include "txn/control/commit.h"
#include "txn/state/stream_waiters.h"

enum { NAME_BYTES_PER_DELIVERY = 8 };

/* As in Redis, the greatest id is another way to write ">". */
static bool asks_for_new(struct stream_id after) {
    return stream_id_equal(after, STREAM_ID_MAX);
}

static bool parse_start(struct call *call, struct bytes text, struct stream_id *after) {
    *after = STREAM_ID_MAX;
    if (!bytes_is(text, "$") && !bytes_is(text, "+"))
        return bytes_is(text, ">") || stream_id_parse(text, 0, after) || refuse_stream_id(call);
    reply_error(call->reply,
                "ERR The %c ID is meaningless in the context of XREADGROUP: you want to read the "
                "history of this consumer by specifying a proper ID, or use the > ID to get new "
                "messages. The %c ID would just return an empty result set.",
                text.data[0], text.data[0]);
    return false;
}

static struct stream_range undelivered(const struct stream_group *group, uint64_t limit) {
    struct stream_range range = {group->position.last_id, STREAM_ID_MAX, limit};
    if (!stream_id_increment(&range.low))
        range.limit = 0;
    return range;
}

/* Checks one of the streams, and adds to `deliveries` about the most that it can log. */
static bool look_ahead(struct call *call, const struct read_request *request, size_t index,
                       uint64_t *deliveries) {
    const struct object *object = NULL;
    if (!call_read(call, request->keys[index], TYPE_STREAM, &object))
        return false;
    const struct stream *stream = stream_of(object);
    const struct stream_group *group =
        call_find_group(call, stream, request->keys[index], request->group);
    struct stream_id after;
    if (!group || !parse_start(call, read_request_id(request, index), &after))
        return false;
    /* The names are logged anew for each stream. */
    *deliveries += (request->group.size + request->consumer.size) / NAME_BYTES_PER_DELIVERY;
    if (!asks_for_new(after)) {
        const struct stream_consumer *consumer = stream_find_consumer(group, request->consumer);
        size_t count = consumer ? consumer->pending.count : 0;
        *deliveries += count < request->limit ? count : request->limit;
    } else if (request->limit == 1) {
        ++*deliveries;
    } else if (!request->needs_no_ack) {
        *deliveries += stream_each(stream, undelivered(group, request->limit), NULL, NULL);
    }
    return true;
}

struct round {
    struct call *call;
    const struct stream *stream;
    struct pending_edit *series; /* NULL with NOACK */
    struct group_position position;
};

static bool deliver(void *context, const struct stream_entry *entry) {
    struct round *round = context;
    stream_advance(round->stream, &round->position, entry->id);
    if (round->series)
        pending_put(round->series, (struct stream_delivery){entry->id, round->call->now, 1});
    reply_stream_entry(round->call->reply, entry);
    return !round->call->reply->overflowed;
}

/* False if there is nothing new. */
static bool deliver_new(struct call *call, const struct read_request *request,
                        struct pending_edit *series) {
    const struct stream *stream = stream_of(series->edit->object);
    const struct stream_group *group = stream_find_group(stream, request->group);
    if (!stream_has_entry_after(stream, group->position.last_id))
        return false;
    struct round round = {call, stream, request->needs_no_ack ? NULL : series, group->position};
    reply_stream_name(call->reply, series->edit->key);
    size_t mark = reply_mark(call->reply);
    reply_array_at(call->reply, mark,
                   stream_each(stream, undelivered(group, request->limit), deliver, &round));
    consumer_note_activity(call, series);
    stream_put_group(series->edit, request->group, round.position);
    return true;
}

static const struct stream_pending *next_pending(const struct pending_edit *series,
                                                 struct stream_id after) {
    const struct stream_consumer *consumer = stream_find_consumer(
        stream_find_group(stream_of(series->edit->object), series->group), series->consumer);
    if (!stream_id_increment(&after))
        return NULL;
    struct btree_cursor cursor = stream_seek_pending(&consumer->pending, after);
    const struct btree_item *item = btree_next(&cursor);
    return item ? item->value : NULL;
}

/* Delivers again what the consumer has pending. An entry that is gone is replied without fields. */
static void deliver_history(struct call *call, struct pending_edit *series, struct stream_id after,
                            uint64_t limit) {
    reply_stream_name(call->reply, series->edit->key);
    size_t mark = reply_mark(call->reply);
    size_t count = 0;
    const struct stream_pending *pending = NULL;
    for (; count < limit && !call->reply->overflowed && (pending = next_pending(series, after));
         count++) {
        after = pending->delivery.id;
        struct stream_entry entry;
        if (stream_find(stream_of(series->edit->object), after, &entry)) {
            reply_stream_entry(call->reply, &entry);
            pending_put(series,
                        (struct stream_delivery){after, call->now, pending->delivery.count + 1});
        } else {
            reply_array(call->reply, 2);
            reply_stream_id(call->reply, after);
            reply_null_array(call->reply);
        }
    }
    reply_array_at(call->reply, mark, count);
}

/* Returns how many streams it has replied. */
static size_t serve(struct call *call, const struct read_request *request) {
    size_t served = 0;
    for (size_t i = 0; i < request->key_count; i++) {
        struct edit edit;
        call_edit_any(call, request->keys[i], &edit);
        struct pending_edit series = {&edit, request->group, request->consumer};
        struct stream_id after;
        parse_start(call, read_request_id(request, i), &after);
        consumer_attend(call, &series);
        if (!asks_for_new(after))
            deliver_history(call, &series, after, request->limit);
        served += !asks_for_new(after) || deliver_new(call, request, &series);
    }
    return served;
}

static void run_xreadgroup(struct call *call) {
    struct read_request request;
    if (!read_request_parse(call, true, &request) || !read_request_lock(call, &request))
        return;
    uint64_t deliveries = 0;
    for (size_t i = 0; i < request.key_count; i++) {
        if (!look_ahead(call, &request, i, &deliveries))
            return;
    }
    if (!call_has_room_for_deliveries(call, deliveries))
        return;
    /* A new consumer must go again if the command then waits or fails. */
    if (statement_may_block(call->statement) && txn_is_explicit(call->statement->txn))
        undo_open_scope(call->statement->txn);
    size_t mark = reply_mark(call->reply);
    size_t served = serve(call, &request);
    if (served > 0 || !statement_may_block(call->statement)) {
        reply_streams_at(call->reply, mark, served);
        return;
    }
    /* As in Redis, a new consumer is there to be seen while it waits. */
    commit_so_far(call->statement);
    if (!read_request_wait(call, &request))
        return;
    for (size_t i = 0; i < request.key_count; i++)
        stream_waiters_enter_consumer(call->statement, call->database, request.keys[i],
                                      request.group);
}

static void run_xack(struct call *call) {
    struct edit edit;
    if (!call_edit(call, call->argv[1], TYPE_STREAM, &edit))
        return;
    bool has_group = stream_find_group(stream_of(edit.object), call->argv[2]) != NULL;
    if (has_group && !call_check_stream_ids(call, 3))
        return;
    struct pending_edit series = {&edit, call->argv[2]};
    size_t count = 0;
    for (size_t i = 3; has_group && i < call->argc; i++)
        count += pending_remove(&series, stream_id_at(call, i));
    reply_count(call->reply, count);
}

const struct command delivery_commands[] = {
    {"xreadgroup", run_xreadgroup, -7, COMMAND_WRITES | COMMAND_BLOCKS | COMMAND_OWN_LOCKS,
     .keys = {{4, KEYS_HALF, 1, TO_DELIVER, "STREAMS", read_request_find_keys}},
     .syntax = "GROUP group consumer [COUNT count] [BLOCK milliseconds] [NOACK] STREAMS key "
               "[key ...] id [id ...]",
     .summary = "Gives a consumer new entries or its pending ones, or waits for some."},
    {"xack", run_xack, -4, COMMAND_WRITES | COMMAND_FAST, .keys = {KEY_AT(1, TO_UPDATE)},
     .syntax = "key group id [id ...]", .summary = "Marks entries as done by a group."},
    {0},
};
