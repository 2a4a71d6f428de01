/* XINFO. */
#include "commands/streams/streams.h"

enum { USUAL_FULL_COUNT = 10, COMMON_FIELDS = 7 };

static void reply_number_field(struct reply *reply, const char *name, int64_t value) {
    reply_text(reply, name);
    reply_integer(reply, value);
}

static void reply_count_field(struct reply *reply, const char *name, uint64_t value) {
    reply_number_field(reply, name, (int64_t)value);
}

static void reply_id_field(struct reply *reply, const char *name, struct stream_id id) {
    reply_text(reply, name);
    reply_stream_id(reply, id);
}

static void reply_estimate_field(struct reply *reply, const char *name, int64_t value) {
    reply_text(reply, name);
    if (value == STREAM_UNKNOWN)
        reply_null(reply);
    else
        reply_integer(reply, value);
}

static void begin_named_map(struct reply *reply, size_t fields, struct bytes name) {
    reply_map(reply, fields);
    reply_text(reply, "name");
    reply_bulk(reply, name);
}

/* Three fields. */
static void reply_position(struct reply *reply, const struct stream *stream,
                           const struct stream_group *group) {
    reply_id_field(reply, "last-delivered-id", group->position.last_id);
    reply_estimate_field(reply, "entries-read", group->position.entries_read);
    reply_estimate_field(reply, "lag", stream_lag(stream, &group->position));
}

/* Two fields. */
static void reply_pending(struct reply *reply, const struct btree *list, uint64_t limit,
                          bool names_consumers) {
    size_t count = list->count < limit ? list->count : limit;
    reply_count_field(reply, "pel-count", list->count);
    reply_text(reply, "pending");
    reply_array(reply, count);
    for (struct btree_cursor cursor = btree_seek(list, 0);
         cursor.position < count && !reply->overflowed;) {
        const struct stream_pending *pending = btree_next(&cursor)->value;
        reply_array(reply, names_consumers ? 4 : 3);
        reply_stream_id(reply, pending->delivery.id);
        if (names_consumers)
            reply_bulk(reply, consumer_name_text(pending->consumer));
        reply_integer(reply, pending->delivery.time);
        reply_integer(reply, (int64_t)pending->delivery.count);
    }
}

static void reply_full_group(struct reply *reply, const struct stream *stream,
                             const struct stream_group *group, uint64_t limit) {
    begin_named_map(reply, 7, stream_group_name(group));
    reply_position(reply, stream, group);
    reply_pending(reply, &group->pending, limit, true);
    reply_text(reply, "consumers");
    reply_array(reply, group->consumers.count);
    struct btree_cursor cursor = btree_seek(&group->consumers, 0);
    for (const struct btree_item *item = NULL; (item = btree_next(&cursor));) {
        const struct stream_consumer *consumer = item->value;
        begin_named_map(reply, 5, consumer_name_text(consumer->name));
        reply_number_field(reply, "seen-time", consumer->times.seen);
        reply_number_field(reply, "active-time", consumer->times.active);
        reply_pending(reply, &consumer->pending, limit, false);
    }
}

/* Blocks stand for the keys of Redis's radix tree, and with a root for its nodes. */
static void reply_common_fields(struct reply *reply, const struct stream *stream) {
    reply_count_field(reply, "length", stream->length);
    reply_count_field(reply, "radix-tree-keys", stream->blocks.count);
    reply_count_field(reply, "radix-tree-nodes", stream->blocks.count + 1);
    reply_id_field(reply, "last-generated-id", stream->history.last_id);
    reply_id_field(reply, "max-deleted-entry-id", stream->history.max_deleted_id);
    reply_count_field(reply, "entries-added", stream->history.entries_added);
    reply_id_field(reply, "recorded-first-entry-id", stream_first_id(stream));
}

static void reply_full(struct reply *reply, const struct stream *stream, uint64_t limit) {
    reply_map(reply, COMMON_FIELDS + 2);
    reply_common_fields(reply, stream);
    reply_text(reply, "entries");
    reply_stream_range(reply, stream, (struct stream_range){STREAM_ID_MIN, STREAM_ID_MAX, limit});
    reply_text(reply, "groups");
    reply_array(reply, stream->groups.count);
    struct btree_cursor cursor = btree_seek(&stream->groups, 0);
    for (const struct btree_item *item = NULL; (item = btree_next(&cursor));)
        reply_full_group(reply, stream, item->value, limit);
}

static void reply_end_field(struct reply *reply, const char *name, const struct stream *stream,
                            struct stream_entry (*end_of)(const struct stream *stream)) {
    reply_text(reply, name);
    if (stream->length == 0) {
        reply_null(reply);
        return;
    }
    struct stream_entry entry = end_of(stream);
    reply_stream_entry(reply, &entry);
}

static void reply_brief(struct reply *reply, const struct stream *stream) {
    reply_map(reply, COMMON_FIELDS + 3);
    reply_common_fields(reply, stream);
    reply_count_field(reply, "groups", stream->groups.count);
    reply_end_field(reply, "first-entry", stream, stream_first);
    reply_end_field(reply, "last-entry", stream, stream_last);
}

/* NULL after an error. */
static const struct stream *find_subject(struct call *call) {
    const struct object *object = NULL;
    bool is_found = call_read(call, call->argv[2], TYPE_STREAM, &object) &&
                    call_require(call, object, "ERR no such key");
    return is_found ? stream_of(object) : NULL;
}

static void run_stream(struct call *call) {
    const struct stream *stream = find_subject(call);
    if (!stream)
        return;
    bool has_count = call->argc == 6 && bytes_is(call->argv[4], "count");
    int64_t count = -1;
    if (call->argc == 3)
        reply_brief(call->reply, stream);
    else if (!bytes_is(call->argv[3], "full") || (call->argc > 4 && !has_count))
        refuse_subcommand_options(call);
    else if (!has_count || call_int(call, 5, &count))
        reply_full(call->reply, stream,
                   count == 0 ? UINT64_MAX : (uint64_t)(count < 0 ? USUAL_FULL_COUNT : count));
}

static void run_groups(struct call *call) {
    const struct stream *stream = find_subject(call);
    if (!stream)
        return;
    reply_array(call->reply, stream->groups.count);
    struct btree_cursor cursor = btree_seek(&stream->groups, 0);
    for (const struct btree_item *item = NULL; (item = btree_next(&cursor));) {
        const struct stream_group *group = item->value;
        begin_named_map(call->reply, 6, stream_group_name(group));
        reply_count_field(call->reply, "consumers", group->consumers.count);
        reply_count_field(call->reply, "pending", group->pending.count);
        reply_position(call->reply, stream, group);
    }
}

static void run_consumers(struct call *call) {
    const struct stream *stream = find_subject(call);
    const struct stream_group *group =
        stream ? call_find_group_of_key(call, stream, call->argv[2], call->argv[3]) : NULL;
    if (!group)
        return;
    reply_array(call->reply, group->consumers.count);
    struct btree_cursor cursor = btree_seek(&group->consumers, 0);
    for (const struct btree_item *item = NULL; (item = btree_next(&cursor));) {
        const struct stream_consumer *consumer = item->value;
        int64_t active = consumer->times.active;
        begin_named_map(call->reply, 4, consumer_name_text(consumer->name));
        reply_count_field(call->reply, "pending", consumer->pending.count);
        reply_number_field(call->reply, "idle", milliseconds_since(call, consumer->times.seen));
        reply_number_field(call->reply, "inactive",
                           active == STREAM_UNKNOWN ? active : milliseconds_since(call, active));
    }
}

static const struct command subcommands[] = {
    {"xinfo|stream", run_stream, -3, COMMAND_READS, .keys = {KEY_AT(2, TO_READ)},
     .syntax = "key [FULL [COUNT count]]", .summary = "Describes a stream."},
    {"xinfo|groups", run_groups, 3, COMMAND_READS, .keys = {KEY_AT(2, TO_READ)}, .syntax = "key",
     .summary = "Describes a stream's consumer groups."},
    {"xinfo|consumers", run_consumers, 4, COMMAND_READS, .keys = {KEY_AT(2, TO_READ)},
     .syntax = "key group", .summary = "Describes a group's consumers."},
    {0},
};

const struct command stream_info_commands[] = {
    {"xinfo", NULL, -2, .syntax = "", .summary = "Describes a stream, its groups or consumers.",
     .subcommands = subcommands},
    {0},
};
