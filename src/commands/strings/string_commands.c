/* Strings that are read and written whole. */
#include "base/memory.h"
#include "commands/shared/deadline.h"
#include "service/keyspace_events.h"
#include "store/string_value.h"

enum condition { ALWAYS, IF_ABSENT, IF_PRESENT };

/* What becomes of the key's deadline. */
enum lifetime { LIFETIME_UNNAMED, LIFETIME_STATED, LIFETIME_KEPT, LIFETIME_ENDLESS };

/* Of SET and GETEX. */
struct string_options {
    enum condition condition;
    bool replies_old_value;
    enum lifetime lifetime;
    enum time_form form; /* with `time_position`, for a lifetime that is stated */
    size_t time_position;
};

static void reply_string(struct reply *reply, const struct object *string) {
    if (string)
        reply_bulk(reply, string_get(string));
    else
        reply_null(reply);
}

/* An option may be repeated, but not contradicted. */
static bool choose_lifetime(struct string_options *options, enum lifetime lifetime) {
    bool agrees = options->lifetime == LIFETIME_UNNAMED || options->lifetime == lifetime;
    options->lifetime = lifetime;
    return agrees;
}

/* Takes EX, PX, EXAT or PXAT, and steps to its value. */
static bool take_time_option(const struct call *call, size_t *position,
                             struct string_options *options) {
    static const char *const keywords[] = {[IN_SECONDS] = "ex",
                                           [IN_MILLISECONDS] = "px",
                                           [AT_SECONDS] = "exat",
                                           [AT_MILLISECONDS] = "pxat"};
    for (enum time_form form = IN_SECONDS; form < COUNT_OF(keywords); form++) {
        if (!bytes_is(call->argv[*position], keywords[form]))
            continue;
        if (options->lifetime == LIFETIME_STATED && options->form != form)
            return false;
        options->form = form;
        options->time_position = ++*position;
        return *position < call->argc && choose_lifetime(options, LIFETIME_STATED);
    }
    return false;
}

static bool take_set_option(const struct call *call, size_t *position,
                            struct string_options *options) {
    struct bytes word = call->argv[*position];
    if (bytes_is(word, "nx") && options->condition != IF_PRESENT)
        options->condition = IF_ABSENT;
    else if (bytes_is(word, "xx") && options->condition != IF_ABSENT)
        options->condition = IF_PRESENT;
    else if (bytes_is(word, "get"))
        options->replies_old_value = true;
    else if (bytes_is(word, "keepttl"))
        return choose_lifetime(options, LIFETIME_KEPT);
    else
        return take_time_option(call, position, options);
    return true;
}

static void store(struct call *call, struct edit *edit, struct bytes value, int64_t deadline) {
    string_set(edit, value, deadline);
    call_notify(call, EVENT_STRING, "set", edit->key);
}

/* A transaction goes on seeing a key whose time is up, so one that is stored too late goes now. */
static void store_until(struct call *call, struct edit *edit, struct bytes value,
                        int64_t deadline) {
    store(call, edit, value, deadline);
    call_notify(call, EVENT_GENERIC, "expire", edit->key);
    if (deadline < deadline_clock(call)) {
        edit_delete(edit);
        call_notify(call, EVENT_EXPIRED, "expired", edit->key);
    }
}

static void set_with(struct call *call, const struct string_options *options, struct bytes value) {
    int64_t deadline = NO_DEADLINE;
    if (options->lifetime == LIFETIME_STATED &&
        !deadline_parse(call, options->time_position, options->form, &deadline))
        return;
    struct edit edit;
    if (!options->replies_old_value)
        call_edit_any(call, call->argv[1], &edit);
    else if (!call_edit(call, call->argv[1], TYPE_STRING, &edit))
        return;

    bool is_unmet = options->condition == (edit.object ? IF_ABSENT : IF_PRESENT);
    if (options->replies_old_value)
        reply_string(call->reply, edit.object);
    else if (is_unmet)
        reply_null(call->reply);
    else
        reply_ok(call->reply);
    if (is_unmet)
        return;

    if (options->lifetime == LIFETIME_KEPT && edit.object)
        deadline = object_deadline(edit.object);
    if (options->lifetime == LIFETIME_STATED)
        store_until(call, &edit, value, deadline);
    else
        store(call, &edit, value, deadline);
}

static void run_set(struct call *call) {
    struct string_options options = {0};
    for (size_t position = 3; position < call->argc; position++) {
        if (!take_set_option(call, &position, &options)) {
            call_syntax_error(call);
            return;
        }
    }
    set_with(call, &options, call->argv[2]);
}

static void set_for_a_time(struct call *call, enum time_form form) {
    struct string_options options = {.lifetime = LIFETIME_STATED, .form = form, .time_position = 2};
    set_with(call, &options, call->argv[3]);
}

static void run_setex(struct call *call) {
    set_for_a_time(call, IN_SECONDS);
}

static void run_psetex(struct call *call) {
    set_for_a_time(call, IN_MILLISECONDS);
}

static void run_getset(struct call *call) {
    set_with(call, &(struct string_options){.replies_old_value = true}, call->argv[2]);
}

static void run_get(struct call *call) {
    const struct object *string = NULL;
    if (call_read(call, call->argv[1], TYPE_STRING, &string))
        reply_string(call->reply, string);
}

static void run_getdel(struct call *call) {
    struct edit edit;
    if (!call_edit(call, call->argv[1], TYPE_STRING, &edit))
        return;
    reply_string(call->reply, edit.object);
    if (edit.object) {
        edit_delete(&edit);
        call_notify(call, EVENT_GENERIC, "del", edit.key);
    }
}

static bool parse_getex_options(struct call *call, struct string_options *options) {
    for (size_t position = 2; position < call->argc; position++) {
        bool is_valid = bytes_is(call->argv[position], "persist")
                            ? choose_lifetime(options, LIFETIME_ENDLESS)
                            : take_time_option(call, &position, options);
        if (!is_valid) {
            call_syntax_error(call);
            return false;
        }
    }
    return true;
}

static void run_getex(struct call *call) {
    struct string_options options = {0};
    struct edit edit;
    if (!parse_getex_options(call, &options) || !call_edit(call, call->argv[1], TYPE_STRING, &edit))
        return;
    int64_t deadline = NO_DEADLINE;
    if (edit.object && options.lifetime == LIFETIME_STATED &&
        !deadline_parse(call, options.time_position, options.form, &deadline))
        return;
    reply_string(call->reply, edit.object);
    if (deadline != NO_DEADLINE)
        deadline_apply(call, &edit, deadline);
    else if (options.lifetime == LIFETIME_ENDLESS)
        deadline_drop(call, &edit);
}

static void run_mget(struct call *call) {
    reply_array(call->reply, call->argc - 1);
    for (size_t i = 1; i < call->argc; i++) {
        const struct object *object = call_find(call, call->argv[i]);
        reply_string(call->reply, object && object->type == TYPE_STRING ? object : NULL);
    }
}

static bool has_whole_pairs(struct call *call) {
    if (call->argc % 2 == 0)
        call_arity_error(call);
    return call->argc % 2 == 1;
}

static void store_pairs(struct call *call) {
    for (size_t i = 1; i < call->argc; i += 2) {
        struct edit edit;
        call_edit_any(call, call->argv[i], &edit);
        store(call, &edit, call->argv[i + 1], NO_DEADLINE);
    }
}

static void run_mset(struct call *call) {
    if (!has_whole_pairs(call))
        return;
    store_pairs(call);
    reply_ok(call->reply);
}

static void run_msetnx(struct call *call) {
    if (!has_whole_pairs(call))
        return;
    bool are_absent = true;
    for (size_t i = 1; i < call->argc && are_absent; i += 2)
        are_absent = !keys_find(call->statement, call->database, call->argv[i]);
    if (are_absent)
        store_pairs(call);
    reply_integer(call->reply, are_absent);
}

static enum key_use use_of_set(size_t argc, const struct bytes *argv) {
    for (size_t i = 3; i < argc; i++) {
        if (bytes_is(argv[i], "get"))
            return TO_READ_UPDATE;
    }
    return TO_REPLACE;
}

enum { SETS = COMMAND_WRITES | COMMAND_GROWS };

const struct command string_commands[] = {
    {"get", run_get, 2, COMMAND_READS | COMMAND_FAST, .keys = {KEY_AT(1, TO_READ)}, .syntax = "key",
     .summary = "Reads a string."},
    {"set", run_set, -3, SETS, .keys = {KEY_AT(1, TO_READ_UPDATE)},
     .syntax = "key value [NX|XX] [GET] [(EX seconds)|(PX milliseconds)|(EXAT unix-seconds)|"
               "(PXAT unix-milliseconds)|KEEPTTL]",
     .summary = "Stores a string in place of whatever the key held.", .narrow_use = use_of_set},
    {"setnx", run_msetnx, 3, SETS | COMMAND_FAST, .keys = {KEY_AT(1, TO_CREATE)},
     .syntax = "key value", .summary = "Stores a string if the key is free."},
    {"setex", run_setex, 4, SETS, .keys = {KEY_AT(1, TO_REPLACE)}, .syntax = "key seconds value",
     .summary = "Stores a string for so many seconds."},
    {"psetex", run_psetex, 4, SETS, .keys = {KEY_AT(1, TO_REPLACE)},
     .syntax = "key milliseconds value", .summary = "Stores a string for so many milliseconds."},
    {"getset", run_getset, 3, SETS | COMMAND_FAST, .keys = {KEY_AT(1, TO_READ_UPDATE)},
     .syntax = "key value", .summary = "Stores a string and replies the one before it."},
    {"getdel", run_getdel, 2, COMMAND_WRITES | COMMAND_FAST, .keys = {KEY_AT(1, TO_TAKE)},
     .syntax = "key", .summary = "Reads a string and removes it."},
    {"getex", run_getex, -2, COMMAND_WRITES | COMMAND_FAST, .keys = {KEY_AT(1, TO_READ_UPDATE)},
     .syntax = "key [(EX seconds)|(PX milliseconds)|(EXAT unix-seconds)|(PXAT "
               "unix-milliseconds)|PERSIST]",
     .summary = "Reads a string and changes when it expires."},
    {"mget", run_mget, -2, COMMAND_READS | COMMAND_FAST, .keys = {{1, -1, 1, TO_READ}},
     .syntax = "key [key ...]", .summary = "Reads several strings."},
    {"mset", run_mset, -3, SETS, .keys = {{1, -1, 2, TO_REPLACE}},
     .syntax = "key value [key value ...]", .summary = "Stores several strings at once."},
    {"msetnx", run_msetnx, -3, SETS, .keys = {{1, -1, 2, TO_CREATE}},
     .syntax = "key value [key value ...]",
     .summary = "Stores several strings if all their keys are free."},
    {0},
};
