#include "commands/streams/streams.h"

#include "txn/control/statement.h"

#include <ctype.h>

enum { LONGEST_ID_TEXT = 127, LOGGED_DELIVERY_SIZE = 24 };

/* Redis takes what strtoull does, except for a negative number in its canonical form. */
static bool parse_part(struct bytes text, uint64_t *number) {
    if (number_parse_uint(text, number))
        return true;
    int64_t negative = 0;
    if (number_parse_int(text, &negative))
        return false;
    const char *at = text.data;
    const char *end = text.data + text.size;
    while (at < end && isspace((unsigned char)*at))
        at++;
    bool is_negated = at < end && *at == '-';
    at += at < end && (*at == '-' || *at == '+');
    while (at + 1 < end && *at == '0')
        at++;
    if (!number_parse_uint((struct bytes){at, (size_t)(end - at)}, number))
        return false;
    *number = is_negated ? 0 - *number : *number;
    return true;
}

bool stream_id_parse(struct bytes text, uint64_t missing_seq, struct stream_id *id) {
    if (text.size == 0 || text.size > LONGEST_ID_TEXT)
        return false;
    const char *dash = memchr(text.data, '-', text.size);
    size_t size = dash ? (size_t)(dash - text.data) : text.size;
    id->seq = missing_seq;
    return parse_part((struct bytes){text.data, size}, &id->ms) &&
           (!dash || parse_part((struct bytes){dash + 1, text.size - size - 1}, &id->seq));
}

bool call_require(struct call *call, bool condition, const char *error) {
    if (!condition)
        reply_error(call->reply, "%s", error);
    return condition;
}

bool refuse_stream_id(struct call *call) {
    return call_require(call, false, "ERR Invalid stream ID specified as stream command argument");
}

bool call_stream_id(struct call *call, size_t position, struct stream_id *id) {
    return stream_id_parse(call->argv[position], 0, id) || refuse_stream_id(call);
}

static bool parse_bound(struct bytes text, uint64_t missing_seq, struct stream_id *id) {
    if (!bytes_is(text, "-") && !bytes_is(text, "+"))
        return stream_id_parse(text, missing_seq, id);
    *id = text.data[0] == '-' ? STREAM_ID_MIN : STREAM_ID_MAX;
    return true;
}

bool call_stream_bound(struct call *call, size_t position, struct stream_id *id) {
    return parse_bound(call->argv[position], 0, id) || refuse_stream_id(call);
}

bool call_check_stream_ids(struct call *call, size_t first) {
    for (struct stream_id id; first < call->argc; first++) {
        if (!call_stream_id(call, first, &id))
            return false;
    }
    return true;
}

struct stream_id stream_id_at(const struct call *call, size_t position) {
    struct stream_id id = {0};
    stream_id_parse(call->argv[position], 0, &id);
    return id;
}

static bool parse_range_end(struct call *call, struct bytes text, bool is_start,
                            struct stream_id *id) {
    uint64_t missing_seq = is_start ? 0 : UINT64_MAX;
    if (!bytes_start_with(text, BYTES("(")))
        return parse_bound(text, missing_seq, id) || refuse_stream_id(call);
    if (!stream_id_parse((struct bytes){text.data + 1, text.size - 1}, missing_seq, id))
        return refuse_stream_id(call);
    return is_start
               ? call_require(call, stream_id_increment(id),
                              "ERR invalid start ID for the interval")
               : call_require(call, stream_id_decrement(id), "ERR invalid end ID for the interval");
}

bool call_range_start(struct call *call, size_t position, struct stream_id *id) {
    return parse_range_end(call, call->argv[position], true, id);
}

bool call_range_end(struct call *call, size_t position, struct stream_id *id) {
    return parse_range_end(call, call->argv[position], false, id);
}

bool refuse_subcommand_options(struct call *call) {
    struct buffer name = {0};
    buffer_append_capitals(&name, call->command->name);
    reply_error(call->reply,
                "ERR unknown subcommand or wrong number of arguments for '%.*s'. Try %.*s HELP.",
                BYTES_SHOWN(call->argv[1]), (int)call->argv[0].size, name.data);
    buffer_free(&name);
    return false;
}

const struct stream_group *call_find_group(struct call *call, const struct stream *stream,
                                           struct bytes key, struct bytes group) {
    const struct stream_group *found = stream_find_group(stream, group);
    if (!found)
        reply_error(call->reply, "NOGROUP No such key '%.*s' or consumer group '%.*s'%s",
                    BYTES_SHOWN(key), BYTES_SHOWN(group),
                    call->command->flags & COMMAND_BLOCKS ? " in XREADGROUP with GROUP option"
                                                          : "");
    return found;
}

const struct stream_group *call_find_group_of_key(struct call *call, const struct stream *stream,
                                                  struct bytes key, struct bytes group) {
    const struct stream_group *found = stream_find_group(stream, group);
    if (!found)
        reply_error(call->reply, "NOGROUP No such consumer group '%.*s' for key name '%.*s'",
                    BYTES_SHOWN(group), BYTES_SHOWN(key));
    return found;
}

bool consumer_create(struct call *call, const struct pending_edit *series) {
    struct edit *edit = series->edit;
    if (stream_find_consumer(stream_find_group(stream_of(edit->object), series->group),
                             series->consumer))
        return false;
    stream_put_consumer(edit, series->group, series->consumer,
                        (struct consumer_times){call->now, STREAM_UNKNOWN});
    call_notify(call, EVENT_STREAM, "xgroup-createconsumer", edit->key);
    return true;
}

void consumer_attend(struct call *call, const struct pending_edit *series) {
    if (!consumer_create(call, series))
        stream_touch_consumer(series->edit, series->group, series->consumer, call->now);
}

void consumer_note_activity(struct call *call, const struct pending_edit *series) {
    if (series->receiver)
        stream_put_consumer(series->edit, series->group, series->consumer,
                            (struct consumer_times){call->now, call->now});
}

bool call_has_room_for_deliveries(struct call *call, uint64_t count) {
    /* A few are covered by the size of the request, which has been checked. */
    return count <= call->argc / 2 ||
           statement_has_room(call->statement, count * LOGGED_DELIVERY_SIZE);
}

void reply_stream_id(struct reply *reply, struct stream_id id) {
    char text[2 * NUMBER_TEXT_SIZE];
    size_t size = number_format_uint(id.ms, text).size;
    text[size++] = '-';
    size += number_format_uint(id.seq, text + size).size;
    reply_bulk(reply, (struct bytes){text, size});
}

void reply_stream_entry(struct reply *reply, const struct stream_entry *entry) {
    struct stream_fields fields;
    stream_fields_open(&fields, entry);
    reply_array(reply, 2);
    reply_stream_id(reply, entry->id);
    reply_array(reply, 2 * fields.left);
    for (struct element field; stream_fields_next(&fields, &field);) {
        reply_bulk(reply, field.name);
        reply_bulk(reply, field.value);
    }
}

static bool reply_visited(void *context, const struct stream_entry *entry) {
    struct reply *reply = context;
    reply_stream_entry(reply, entry);
    return !reply->overflowed;
}

void reply_stream_range(struct reply *reply, const struct stream *stream,
                        struct stream_range range) {
    size_t mark = reply_mark(reply);
    reply_array_at(reply, mark, stream_each(stream, range, reply_visited, reply));
}
