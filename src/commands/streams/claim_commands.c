/* XCLAIM and XAUTOCLAIM move pending entries to another consumer. */
#include "base/memory.h"
#include "commands/streams/streams.h"

enum { USUAL_CLAIM_COUNT = 100, TRIES_PER_CLAIM = 10 };

/* Redis's bound, which comes from the size of an id. */
#define HIGHEST_CLAIM_COUNT (INT64_MAX / 16)

struct claim_options {
    int64_t least_idle;
    int64_t time;  /* of the delivery */
    int64_t count; /* of deliveries; below 0 if it is not given */
    bool is_forced;
    bool replies_ids;
    struct stream_id last_id;
};

static bool parse_number(struct call *call, size_t position, const char *what, int64_t *number) {
    if (number_parse_int(call->argv[position], number))
        return true;
    struct buffer name = {0};
    buffer_append_capitals(&name, call->command->name);
    reply_error(call->reply, "ERR Invalid %s argument for %.*s", what,
                BYTES_SHOWN(buffer_bytes(&name)));
    buffer_free(&name);
    return false;
}

static bool is_idle_enough(const struct call *call, const struct stream_pending *pending,
                           const struct claim_options *options) {
    return milliseconds_since(call, pending->delivery.time) >= options->least_idle;
}

/* Gives the entry to the consumer, and replies it. It has had `count` deliveries so far. */
static void claim(struct call *call, struct pending_edit *series, const struct stream_entry *entry,
                  uint64_t count, const struct claim_options *options) {
    struct stream_delivery delivery = {entry->id, options->time, (uint64_t)options->count};
    if (options->count < 0)
        delivery.count = count + !options->replies_ids;
    if (options->replies_ids)
        reply_stream_id(call->reply, entry->id);
    else
        reply_stream_entry(call->reply, entry);
    pending_put(series, delivery);
}

/* Takes the option at `*position`, and steps to its last argument. */
static bool take_option(struct call *call, size_t *position, struct claim_options *options) {
    struct bytes word = call->argv[*position];
    bool has_value = *position + 1 < call->argc;
    if (has_value && bytes_is(word, "idle")) {
        int64_t idle = 0;
        bool is_number = parse_number(call, ++*position, "IDLE option", &idle);
        options->time = idle < 0 ? call->now : call->now - idle;
        return is_number;
    }
    if (has_value && bytes_is(word, "time"))
        return parse_number(call, ++*position, "TIME option", &options->time);
    if (has_value && bytes_is(word, "retrycount"))
        return parse_number(call, ++*position, "RETRYCOUNT option", &options->count);
    if (has_value && bytes_is(word, "lastid"))
        return call_stream_id(call, ++*position, &options->last_id);
    options->is_forced |= bytes_is(word, "force");
    options->replies_ids |= bytes_is(word, "justid");
    if (bytes_is(word, "force") || bytes_is(word, "justid"))
        return true;
    reply_error(call->reply, "ERR Unrecognized XCLAIM option '%.*s'", BYTES_SHOWN(word));
    return false;
}

/* Returns whether it replied the entry. One that is gone from the stream is pending no more. */
static bool claim_by_id(struct call *call, struct pending_edit *series, struct stream_id id,
                        const struct claim_options *options) {
    const struct stream *stream = stream_of(series->edit->object);
    struct stream_entry entry;
    if (!stream_find(stream, id, &entry)) {
        pending_remove(series, id);
        return false;
    }
    const struct stream_pending *pending =
        stream_find_pending(stream_find_group(stream, series->group), id);
    if (pending ? !is_idle_enough(call, pending, options) : !options->is_forced)
        return false;
    claim(call, series, &entry, pending ? pending->delivery.count : 1, options);
    return true;
}

static const struct stream_group *open_group(struct call *call, struct edit *edit) {
    if (!call_edit(call, call->argv[1], TYPE_STREAM, edit))
        return NULL;
    return call_find_group(call, stream_of(edit->object), call->argv[1], call->argv[2]);
}

static void run_xclaim(struct call *call) {
    struct edit edit;
    struct claim_options options = {.time = call->now, .count = -1};
    const struct stream_group *group = open_group(call, &edit);
    if (!group || !parse_number(call, 4, "min-idle-time", &options.least_idle))
        return;
    size_t end = 5;
    for (struct stream_id id; end < call->argc && stream_id_parse(call->argv[end], 0, &id);)
        end++;
    for (size_t position = end; position < call->argc; position++) {
        if (!take_option(call, &position, &options))
            return;
    }
    if (options.time < 0 || options.time > call->now)
        options.time = call->now;
    if (stream_id_before(group->position.last_id, options.last_id))
        stream_put_group(&edit, call->argv[2],
                         (struct group_position){options.last_id, group->position.entries_read});
    struct pending_edit series = {&edit, call->argv[2], call->argv[3]};
    consumer_attend(call, &series);
    size_t mark = reply_mark(call->reply);
    size_t count = 0;
    for (size_t i = 5; i < end; i++)
        count += claim_by_id(call, &series, stream_id_at(call, i), &options);
    reply_array_at(call->reply, mark, count);
    consumer_note_activity(call, &series);
}

/* The pending entries that one XAUTOCLAIM claims or finds gone, and where the next is to start. */
struct sweep {
    struct stream_id *ids;
    size_t count;
    size_t capacity;
    struct stream_id next;
};

static struct sweep sweep_pending(const struct call *call, const struct stream *stream,
                                  struct btree_cursor cursor, size_t limit,
                                  const struct claim_options *options) {
    struct sweep sweep = {0};
    size_t tries = 0;
    for (const struct btree_item *item = NULL; (item = btree_next(&cursor)); tries++) {
        const struct stream_pending *pending = item->value;
        struct stream_id id = pending->delivery.id;
        if (sweep.count == limit || tries == limit * TRIES_PER_CLAIM) {
            sweep.next = id;
            break;
        }
        if (is_idle_enough(call, pending, options) || !stream_find(stream, id, NULL)) {
            sweep.ids = memory_grow(sweep.ids, &sweep.capacity, sweep.count + 1, sizeof id);
            sweep.ids[sweep.count++] = id;
        }
    }
    return sweep;
}

static void claim_swept(struct call *call, struct edit *edit, struct sweep *sweep,
                        const struct claim_options *options) {
    struct pending_edit series = {edit, call->argv[2], call->argv[3]};
    consumer_attend(call, &series);
    reply_array(call->reply, 3);
    reply_stream_id(call->reply, sweep->next);
    size_t mark = reply_mark(call->reply);
    size_t gone = 0;
    for (size_t i = 0; i < sweep->count; i++) {
        if (!claim_by_id(call, &series, sweep->ids[i], options))
            sweep->ids[gone++] = sweep->ids[i];
    }
    reply_array_at(call->reply, mark, sweep->count - gone);
    reply_array(call->reply, gone);
    for (size_t i = 0; i < gone; i++)
        reply_stream_id(call->reply, sweep->ids[i]);
    consumer_note_activity(call, &series);
}

static bool parse_sweep_options(struct call *call, struct claim_options *options, int64_t *limit) {
    for (size_t i = 6; i < call->argc; i++) {
        if (bytes_is(call->argv[i], "justid"))
            options->replies_ids = true;
        else if (!call_require(call, bytes_is(call->argv[i], "count") && ++i < call->argc,
                               "ERR syntax error") ||
                 !call_require(call,
                               number_parse_int(call->argv[i], limit) && *limit > 0 &&
                                   *limit <= HIGHEST_CLAIM_COUNT,
                               "ERR COUNT must be > 0"))
            return false;
    }
    return true;
}

static void run_xautoclaim(struct call *call) {
    struct claim_options options = {.time = call->now, .count = -1};
    struct stream_id start;
    int64_t limit = USUAL_CLAIM_COUNT;
    if (!parse_number(call, 4, "min-idle-time", &options.least_idle) ||
        !call_range_start(call, 5, &start) || !parse_sweep_options(call, &options, &limit))
        return;
    struct edit edit;
    const struct stream_group *group = open_group(call, &edit);
    if (!group)
        return;
    struct sweep sweep =
        sweep_pending(call, stream_of(edit.object), stream_seek_pending(&group->pending, start),
                      (size_t)limit, &options);
    if (call_has_room_for_deliveries(call, sweep.count))
        claim_swept(call, &edit, &sweep, &options);
    memory_free(sweep.ids);
}

const struct command claim_commands[] = {
    {"xclaim", run_xclaim, -6, COMMAND_WRITES | COMMAND_FAST, .keys = {KEY_AT(1, TO_UPDATE)},
     .syntax = "key group consumer min-idle-time id [id ...] [IDLE ms] "
               "[TIME unix-time-milliseconds] [RETRYCOUNT count] [FORCE] [JUSTID] [LASTID lastid]",
     .summary = "Gives pending entries to another consumer."},
    {"xautoclaim", run_xautoclaim, -6, COMMAND_WRITES | COMMAND_FAST,
     .keys = {KEY_AT(1, TO_DELETE)},
     .syntax = "key group consumer min-idle-time start [COUNT count] [JUSTID]",
     .summary = "Gives a consumer the entries that have been pending for too long."},
    {0},
};
