/* XPENDING. */
#include "commands/streams/streams.h"

struct pending_query {
    int64_t least_idle;
    int64_t count;
    struct stream_id low;
    struct stream_id high;
    const struct bytes *consumer; /* or NULL */
};

static bool parse_query(struct call *call, struct pending_query *query) {
    if (!call_require(call, call->argc >= 6 && call->argc <= 9, "ERR syntax error"))
        return false;
    size_t start = bytes_is(call->argv[3], "idle") ? 5 : 3;
    if (start == 5 && (!call_int(call, 4, &query->least_idle) ||
                       !call_require(call, call->argc >= 8, "ERR syntax error")))
        return false;
    query->consumer = start + 3 < call->argc ? &call->argv[start + 3] : NULL;
    return call_int(call, start + 2, &query->count) && call_range_start(call, start, &query->low) &&
           call_range_end(call, start + 1, &query->high);
}

static void reply_id_at(struct reply *reply, const struct btree *pending, size_t position) {
    const struct stream_pending *found = btree_at(pending, position).value;
    reply_stream_id(reply, found->delivery.id);
}

static void reply_summary(struct reply *reply, const struct stream_group *group) {
    reply_array(reply, 4);
    reply_count(reply, group->pending.count);
    if (group->pending.count == 0) {
        reply_null(reply);
        reply_null(reply);
        reply_null_array(reply);
        return;
    }
    reply_id_at(reply, &group->pending, 0);
    reply_id_at(reply, &group->pending, group->pending.count - 1);
    size_t mark = reply_mark(reply);
    size_t count = 0;
    struct btree_cursor cursor = btree_seek(&group->consumers, 0);
    for (const struct btree_item *item = NULL; (item = btree_next(&cursor));) {
        const struct stream_consumer *consumer = item->value;
        if (consumer->pending.count == 0)
            continue;
        reply_array(reply, 2);
        reply_bulk(reply, consumer_name_text(consumer->name));
        reply_bulk_integer(reply, (int64_t)consumer->pending.count);
        count++;
    }
    reply_array_at(reply, mark, count);
}

static void reply_matches(struct call *call, const struct btree *list,
                          const struct pending_query *query) {
    struct reply *reply = call->reply;
    size_t mark = reply_mark(reply);
    int64_t count = 0;
    struct btree_cursor cursor = stream_seek_pending(list, query->low);
    for (const struct btree_item *item = NULL;
         count < query->count && !reply->overflowed && (item = btree_next(&cursor));) {
        const struct stream_pending *pending = item->value;
        int64_t idle = milliseconds_since(call, pending->delivery.time);
        if (stream_id_before(query->high, pending->delivery.id))
            break;
        if (idle < query->least_idle)
            continue;
        reply_array(reply, 4);
        reply_stream_id(reply, pending->delivery.id);
        reply_bulk(reply, consumer_name_text(pending->consumer));
        reply_integer(reply, idle);
        reply_integer(reply, (int64_t)pending->delivery.count);
        count++;
    }
    reply_array_at(reply, mark, (size_t)count);
}

static void run_xpending(struct call *call) {
    struct pending_query query = {0};
    const struct object *object = NULL;
    if ((call->argc > 3 && !parse_query(call, &query)) ||
        !call_read(call, call->argv[1], TYPE_STREAM, &object))
        return;
    const struct stream_group *group =
        call_find_group(call, stream_of(object), call->argv[1], call->argv[2]);
    if (!group)
        return;
    const struct stream_consumer *consumer =
        query.consumer ? stream_find_consumer(group, *query.consumer) : NULL;
    if (call->argc == 3)
        reply_summary(call->reply, group);
    else if (query.consumer && !consumer)
        reply_array(call->reply, 0);
    else
        reply_matches(call, consumer ? &consumer->pending : &group->pending, &query);
}

const struct command pending_commands[] = {
    {"xpending", run_xpending, -3, COMMAND_READS, .keys = {KEY_AT(1, TO_READ)},
     .syntax = "key group [[IDLE min-idle-time] start end count [consumer]]",
     .summary = "Shows the entries that a group was given and has not acknowledged."},
    {0},
};
