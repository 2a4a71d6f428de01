/* Values in Redis's serialised form. */
#include "commands/shared/deadline.h"
#include "rdb/payload.h"
#include "service/keyspace_events.h"
#include "store/redo.h"
#include "store/usage.h"

enum { UNSTATED = -1, HIGHEST_FREQUENCY = 255 };

struct restore_options {
    bool replaces;
    enum time_form form;
    int64_t idle_seconds; /* at most one of these two is stated */
    int64_t frequency;
};

static void run_dump(struct call *call) {
    const struct object *value = call_find(call, call->argv[1]);
    if (!value) {
        reply_null(call->reply);
    } else if (value->type == TYPE_SPACE) {
        reply_error(call->reply, "ERR a space has no DUMP format; read it with TXSPACE.SCAN, "
                                 "or duplicate it with COPY");
    } else {
        struct buffer payload = {0};
        struct hash_view hash = keys_view_hash(call->statement, call->database, value);
        struct object *copy = hash_has_lapsed_fields(value, hash.horizon) ? hash_copy(hash) : NULL;
        payload_write(copy ? copy : value, &payload);
        object_free(copy);
        reply_bulk(call->reply, buffer_bytes(&payload));
        buffer_free(&payload);
    }
}

static bool parse_up_to(struct call *call, size_t position, int64_t highest, int64_t *value,
                        const char *refusal) {
    if (!call_int(call, position, value))
        return false;
    if (*value >= 0 && *value <= highest)
        return true;
    reply_error(call->reply, "%s", refusal);
    return false;
}

/* Takes the option at `*position`, and steps to its last argument. */
static bool take_option(struct call *call, size_t *position, struct restore_options *options) {
    struct bytes word = call->argv[*position];
    bool has_value = *position + 1 < call->argc;
    if (bytes_is(word, "idletime") && has_value && options->frequency == UNSTATED)
        return parse_up_to(call, ++*position, INT64_MAX, &options->idle_seconds,
                           "ERR Invalid IDLETIME value, must be >= 0");
    if (bytes_is(word, "freq") && has_value && options->idle_seconds == UNSTATED)
        return parse_up_to(call, ++*position, HIGHEST_FREQUENCY, &options->frequency,
                           "ERR Invalid FREQ value, must be >= 0 and <= 255");
    if (bytes_is(word, "replace")) {
        options->replaces = true;
    } else if (bytes_is(word, "absttl")) {
        options->form = AT_MILLISECONDS;
    } else {
        call_syntax_error(call);
        return false;
    }
    return true;
}

/* NULL after replying an error. */
static struct object *read_payload(struct call *call, struct bytes payload) {
    if (!payload_is_intact(payload)) {
        reply_error(call->reply, "ERR DUMP payload version or checksum are wrong");
        return NULL;
    }
    struct object *value = payload_read(payload);
    if (!value)
        reply_error(call->reply, "ERR Bad data format");
    return value;
}

static void set_usage(struct call *call, struct object *object,
                      const struct restore_options *options) {
    if (options->idle_seconds != UNSTATED)
        usage_set(object, call->now, options->idle_seconds, usage_frequency(object, call->now));
    if (options->frequency != UNSTATED)
        usage_set(object, call->now, 0, (int)options->frequency);
}

static void run_restore(struct call *call) {
    struct restore_options options = {false, IN_MILLISECONDS, UNSTATED, UNSTATED};
    for (size_t position = 4; position < call->argc; position++)
        if (!take_option(call, &position, &options))
            return;
    struct edit edit;
    call_edit_any(call, call->argv[1], &edit);
    if (edit.object && !options.replaces) {
        reply_error(call->reply, "BUSYKEY Target key name already exists.");
        return;
    }
    int64_t time = 0;
    int64_t deadline = NO_DEADLINE;
    if (!parse_up_to(call, 2, INT64_MAX, &time, "ERR Invalid TTL value, must be >= 0") ||
        (time > 0 && !deadline_from(call, time, options.form, &deadline)))
        return;
    struct object *value = read_payload(call, call->argv[3]);
    if (!value)
        return;
    edit.horizon = deadline_clock(call);
    bool is_empty = value->type == TYPE_HASH &&
                    hash_count((struct hash_view){value, deadline_clock(call)}) == 0;
    if (!is_empty && (deadline == NO_DEADLINE || deadline > deadline_clock(call))) {
        edit_assign(&edit, value, deadline);
        set_usage(call, edit.object, &options);
        call_notify(call, EVENT_GENERIC, "restore", edit.key);
    } else if (edit.object) {
        deadline_apply(call, &edit, deadline_clock(call));
    }
    object_free(value);
    reply_ok(call->reply);
}

const struct command dump_commands[] = {
    {"dump", run_dump, 2, COMMAND_READS, .keys = {KEY_AT(1, TO_READ)}, .syntax = "key",
     .summary = "Serialises a value for RESTORE, here or in Redis."},
    {"restore", run_restore, -4,
     COMMAND_WRITES | COMMAND_GROWS | COMMAND_STORES | COMMAND_DANGEROUS,
     .keys = {KEY_AT(1, TO_REPLACE)},
     .syntax = "key ttl payload [REPLACE] [ABSTTL] [(IDLETIME seconds)|(FREQ frequency)]",
     .summary = "Makes a key from what DUMP replied, here or in Redis."},
    {0},
};
