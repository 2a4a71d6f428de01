/* XADD and XTRIM, which share their options. */
#include "commands/streams/streams.h"
#include "service/service_state.h"

/* Unless LIMIT is given, an approximate trim removes about so many blocks at most. */
enum { USUAL_TRIMMED_BLOCKS = 100, USUAL_TRIM_LIMIT = 10000, HIGHEST_TRIM_LIMIT = 1000000 };

struct add_options {
    bool trims;
    bool has_limit;
    struct stream_trim trim;
    bool needs_stream;
    bool has_ms, has_seq; /* which parts of `id` are given */
    struct stream_id id;
};

static bool parse_amount(struct call *call, size_t position, const char *refusal,
                         uint64_t *amount) {
    int64_t number = 0;
    if (!call_int(call, position, &number))
        return false;
    *amount = (uint64_t)number;
    return call_require(call, number >= 0, refusal);
}

/* Takes MAXLEN or MINID at `*position`, and steps to its last argument. */
static bool take_threshold(struct call *call, size_t *position, struct add_options *options) {
    bool is_length = bytes_is(call->argv[(*position)++], "maxlen");
    if (!call_require(
            call, !options->trims,
            "ERR syntax error, MAXLEN and MINID options at the same time are not compatible"))
        return false;
    options->trims = true;
    if (*position + 1 < call->argc) {
        options->trim.is_approximate = bytes_is(call->argv[*position], "~");
        *position += options->trim.is_approximate || bytes_is(call->argv[*position], "=");
    }
    return is_length ? parse_amount(call, *position, "ERR The MAXLEN argument must be >= 0.",
                                    &options->trim.max_length)
                     : call_stream_id(call, *position, &options->trim.min_id);
}

static bool parse_new_id(struct call *call, struct bytes text, struct add_options *options) {
    options->has_ms = true;
    const char *dash = text.size > 0 ? memchr(text.data, '-', text.size) : NULL;
    options->has_seq = !dash || dash + 2 != text.data + text.size || dash[1] != '*';
    text.size -= options->has_seq ? 0 : 2;
    return stream_id_parse(text, 0, &options->id) || refuse_stream_id(call);
}

static bool settle_limit(struct call *call, struct add_options *options, bool adds) {
    struct stream_trim *trim = &options->trim;
    /* Redis passes ~ on as =, with the threshold that it reached, and leaves the LIMIT in. */
    if (call->service->engine->is_copying && !trim->is_approximate) {
        options->has_limit = false;
        trim->limit = 0;
    }
    if (!call_require(
            call, options->trims || trim->limit == 0,
            "ERR syntax error, LIMIT cannot be used without specifying a trimming strategy") ||
        !call_require(call, options->trims || adds,
                      "ERR syntax error, XTRIM must be called with a trimming strategy") ||
        !call_require(call, !options->has_limit || trim->is_approximate,
                      "ERR syntax error, LIMIT cannot be used without the special ~ option"))
        return false;
    uint64_t entries = (uint64_t)call->service->options.stream_node_max_entries;
    if (trim->is_approximate && !options->has_limit && entries == 0)
        trim->limit = USUAL_TRIM_LIMIT;
    else if (trim->is_approximate && !options->has_limit)
        trim->limit = entries < HIGHEST_TRIM_LIMIT / USUAL_TRIMMED_BLOCKS
                          ? entries * USUAL_TRIMMED_BLOCKS
                          : HIGHEST_TRIM_LIMIT;
    else if (trim->limit == 0)
        trim->limit = UINT64_MAX;
    return true;
}

/* For XADD it stops at the id. Returns that position, or 0 after an error. */
static size_t parse_options(struct call *call, bool adds, struct add_options *options) {
    *options = (struct add_options){.trim.max_length = UINT64_MAX};
    size_t position = 2;
    for (; position < call->argc && !(adds && bytes_is(call->argv[position], "*")); position++) {
        struct bytes word = call->argv[position];
        bool has_value = position + 1 < call->argc;
        if (has_value && (bytes_is(word, "maxlen") || bytes_is(word, "minid"))) {
            if (!take_threshold(call, &position, options))
                return 0;
        } else if (has_value && bytes_is(word, "limit")) {
            options->has_limit = true;
            if (!parse_amount(call, ++position, "ERR The LIMIT argument must be >= 0.",
                              &options->trim.limit))
                return 0;
        } else if (adds && bytes_is(word, "nomkstream")) {
            options->needs_stream = true;
        } else if (call_require(call, adds, "ERR syntax error") &&
                   parse_new_id(call, word, options)) {
            break;
        } else {
            return 0;
        }
    }
    return settle_limit(call, options, adds) ? position : 0;
}

static uint64_t trim(struct call *call, struct edit *edit, const struct add_options *options) {
    uint64_t count = options->trims && edit->object ? stream_trim(edit, &options->trim) : 0;
    if (count > 0)
        call_notify(call, EVENT_STREAM, "xtrim", edit->key);
    return count;
}

static bool choose_id(struct call *call, const struct stream *stream,
                      const struct add_options *options, struct stream_id *id) {
    struct stream_id last = stream ? stream->history.last_id : STREAM_ID_MIN;
    struct stream_id next = last;
    if (!call_require(
            call,
            stream_id_increment(&next) && (!stream || stream->history.entries_added < UINT64_MAX),
            "ERR The stream has exhausted the last possible ID, unable to add more items"))
        return false;
    *id = options->has_ms ? options->id : (struct stream_id){(uint64_t)call->now, 0};
    if (!options->has_ms ? id->ms <= last.ms : !options->has_seq && id->ms == next.ms)
        *id = next;
    return call_require(
        call, stream_id_before(last, *id),
        "ERR The ID specified in XADD is equal or smaller than the target stream top item");
}

static void run_xadd(struct call *call) {
    struct add_options options;
    size_t first = parse_options(call, true, &options) + 1;
    if (first == 1)
        return;
    if (first >= call->argc || (call->argc - first) % 2 != 0) {
        call_arity_error(call);
        return;
    }
    struct stream_addition addition = {.texts = call->argv + first,
                                       .count = (call->argc - first) / 2};
    struct edit edit;
    if (!call_require(call, !options.has_seq || !stream_id_equal(options.id, STREAM_ID_MIN),
                      "ERR The ID specified in XADD must be greater than 0-0") ||
        !call_edit(call, call->argv[1], TYPE_STREAM, &edit))
        return;
    if (!edit.object && options.needs_stream) {
        reply_null(call->reply);
        return;
    }
    if (!choose_id(call, stream_of(edit.object), &options, &addition.id) ||
        !call_require(call, stream_addition_size(&addition) <= STREAM_ENTRY_MAX_SIZE,
                      "ERR Elements are too large to be stored"))
        return;
    if (!edit.object)
        stream_create(&edit);
    const struct service_options *settings = &call->service->options;
    stream_append(&edit, &addition,
                  (struct stream_limits){(uint64_t)settings->stream_node_max_entries,
                                         (uint64_t)settings->stream_node_max_bytes});
    call_notify(call, EVENT_STREAM, "xadd", edit.key);
    trim(call, &edit, &options);
    reply_stream_id(call->reply, addition.id);
}

static void run_xtrim(struct call *call) {
    struct add_options options;
    struct edit edit;
    if (parse_options(call, false, &options) > 0 &&
        call_edit(call, call->argv[1], TYPE_STREAM, &edit))
        reply_count(call->reply, trim(call, &edit, &options));
}

const struct command stream_add_commands[] = {
    {"xadd", run_xadd, -5, COMMAND_WRITES | COMMAND_GROWS | COMMAND_FAST,
     .keys = {KEY_AT(1, TO_UPDATE)},
     .syntax = "key [NOMKSTREAM] [MAXLEN|MINID [=|~] threshold [LIMIT count]] *|id field value "
               "[field value ...]",
     .summary = "Appends an entry to a stream, and may trim it."},
    {"xtrim", run_xtrim, -4, COMMAND_WRITES, .keys = {KEY_AT(1, TO_DELETE)},
     .syntax = "key MAXLEN|MINID [=|~] threshold [LIMIT count]",
     .summary = "Removes the oldest entries of a stream."},
    {0},
};
