#include "commands/collections/collections.h"

#include "base/number.h"
#include "commands/shared/scan_options.h"
#include "service/keyspace_events.h"
#include "store/redo.h"
#include "store/zset.h"

#include <inttypes.h>

struct span span_of_indexes(int64_t start, int64_t stop, size_t count) {
    int64_t last = (int64_t)count - 1;
    if (start < 0)
        start += last + 1;
    if (stop < 0)
        stop += last + 1;
    start = start < 0 ? 0 : start;
    stop = stop > last ? last : stop;
    return start <= stop ? (struct span){(size_t)start, (size_t)stop + 1} : (struct span){0};
}

bool collection_parse_count(struct call *call, size_t position, size_t least, const char *complaint,
                            size_t *count) {
    int64_t value = 0;
    if (!number_parse_int(call->argv[position], &value) || value < (int64_t)least) {
        reply_error(call->reply, "ERR %s", complaint);
        return false;
    }
    *count = (size_t)value;
    return true;
}

bool collection_parse_signed(struct call *call, size_t position, int64_t *value) {
    if (!call_int(call, position, value))
        return false;
    if (*value == INT64_MIN)
        reply_error(call->reply,
                    "ERR value is out of range, value must between %" PRId64 " and %" PRId64,
                    -INT64_MAX, INT64_MAX);
    return *value != INT64_MIN;
}

void collection_notify(struct call *call, const struct edit *edit, enum object_type type,
                       const char *event) {
    static const enum event_class classes[] = {
        [TYPE_LIST] = EVENT_LIST,
        [TYPE_HASH] = EVENT_HASH,
        [TYPE_SET] = EVENT_SET,
        [TYPE_ZSET] = EVENT_ZSET,
    };
    call_notify(call, classes[type], event, edit->key);
    if (!edit->object)
        call_notify(call, EVENT_GENERIC, "del", edit->key);
}

void collection_store(struct call *call, struct bytes key, struct object *result,
                      const char *event) {
    struct edit edit;
    call_edit_any(call, key, &edit);
    if (result) {
        edit_assign(&edit, result, NO_DEADLINE);
        collection_notify(call, &edit, result->type, event);
    } else if (edit.object) {
        edit_delete(&edit);
        call_notify(call, EVENT_GENERIC, "del", edit.key);
    }
    reply_count(call->reply, collection_count(result));
    object_free(result);
}

enum element_form element_form(const struct reply *reply, bool with_values) {
    if (!with_values)
        return FORM_NAMES;
    return reply->protocol == 2 ? FORM_FLAT_PAIRS : FORM_NESTED_PAIRS;
}

void reply_elements_header(struct reply *reply, size_t count, enum element_form form) {
    reply_array(reply, form == FORM_FLAT_PAIRS ? 2 * count : count);
}

void reply_element(struct reply *reply, enum object_type type, struct element element,
                   enum element_form form) {
    if (form == FORM_NESTED_PAIRS)
        reply_array(reply, 2);
    reply_bulk(reply, element.name);
    if (form == FORM_NAMES)
        return;
    if (type == TYPE_ZSET)
        reply_double(reply, zset_score(element));
    else
        reply_bulk(reply, element.value);
}

void reply_span(struct reply *reply, const struct object *collection, struct span span,
                bool is_reversed, enum element_form form) {
    struct collection_cursor cursor =
        collection_seek(collection, is_reversed ? span.end : span.first);
    struct element element;
    for (size_t left = span_length(span); left > 0 && !reply->overflowed; left--) {
        (is_reversed ? collection_previous : collection_next)(&cursor, &element);
        reply_element(reply, collection->type, element, form);
    }
}

void collection_run_count(struct call *call, enum object_type type) {
    const struct object *collection = NULL;
    if (call_read(call, call->argv[1], type, &collection))
        reply_count(call->reply, collection_count(collection));
}

void collection_run_remove(struct call *call, enum object_type type, const char *event) {
    struct edit edit;
    if (!call_edit(call, call->argv[1], type, &edit))
        return;
    size_t removed = 0;
    for (size_t i = 2; i < call->argc; i++)
        removed += (type == TYPE_HASH ? hash_remove : collection_remove)(&edit, call->argv[i]);
    if (removed > 0)
        collection_notify(call, &edit, type, event);
    reply_count(call->reply, removed);
}

struct scan {
    struct reply *reply;
    struct scan_options options;
    enum object_type type;
    int64_t horizon;
    size_t written;
};

static void reply_scanned(void *context, struct element element) {
    struct scan *scan = context;
    if (field_has_lapsed(element, scan->horizon) || !scan_matches(&scan->options, element.name))
        return;
    reply_bulk(scan->reply, element.name);
    scan->written++;
    if (scan->type == TYPE_SET || scan->options.omits_values)
        return;
    /* A scan gives scores as strings in both protocols. */
    char room[NUMBER_TEXT_SIZE];
    reply_bulk(scan->reply, scan->type == TYPE_ZSET
                                ? number_format_double(zset_score(element), room)
                                : element.value);
    scan->written++;
}

void collection_run_scan(struct call *call, enum object_type type) {
    struct scan scan = {.reply = call->reply, .type = type};
    const struct object *collection = NULL;
    uint64_t cursor = 0;
    if (!scan_parse_cursor(call, 2, &cursor) ||
        !call_read(call, call->argv[1], type, &collection) ||
        (collection && !scan_parse_options(call, 3, type == TYPE_HASH ? SCAN_FIELDS : SCAN_MEMBERS,
                                           &scan.options)))
        return;
    scan.horizon = keys_view_hash(call->statement, call->database, collection).horizon;
    size_t mark = reply_mark(call->reply);
    cursor = collection_scan(collection, cursor, scan.options.count, reply_scanned, &scan);
    scan_finish_reply(call->reply, mark, scan.written, cursor);
    buffer_free(&scan.options.room);
}
