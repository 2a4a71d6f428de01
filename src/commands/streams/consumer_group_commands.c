/* XGROUP makes and removes groups and consumers. */
#include "commands/streams/streams.h"

enum { KEY = 2, GROUP = 3, OPERAND = 4, MOST_CREATE_ARGUMENTS = 8 };

/* `makes_stream` is NULL if MKSTREAM is not an option. */
static bool parse_options(struct call *call, bool *makes_stream, int64_t *entries_read) {
    *entries_read = STREAM_UNKNOWN;
    for (size_t i = OPERAND + 1; i < call->argc; i++) {
        if (makes_stream && bytes_is(call->argv[i], "mkstream"))
            *makes_stream = true;
        else if (!bytes_is(call->argv[i], "entriesread") || ++i == call->argc)
            return refuse_subcommand_options(call);
        else if (!call_int(call, i, entries_read) ||
                 !call_require(call, *entries_read >= STREAM_UNKNOWN,
                               "ERR value for ENTRIESREAD must be positive or -1"))
            return false;
    }
    return true;
}

static bool open_stream(struct call *call, struct edit *edit, bool may_be_absent) {
    return call_edit(call, call->argv[KEY], TYPE_STREAM, edit) &&
           call_require(call, edit->object || may_be_absent,
                        "ERR The XGROUP subcommand requires the key to exist. Note that for CREATE "
                        "you may want to use the MKSTREAM option to create an empty stream "
                        "automatically.");
}

static const struct stream_group *open_group(struct call *call, struct edit *edit) {
    if (!open_stream(call, edit, false))
        return NULL;
    return call_find_group_of_key(call, stream_of(edit->object), edit->key, call->argv[GROUP]);
}

/* Takes the operand if it is "$". */
static bool take_last_id(const struct call *call, const struct edit *edit, struct stream_id *id) {
    *id = edit->object ? stream_of(edit->object)->history.last_id : STREAM_ID_MIN;
    return bytes_is(call->argv[OPERAND], "$");
}

static void run_create(struct call *call) {
    bool makes_stream = false;
    struct group_position position;
    struct edit edit;
    if (!parse_options(call, &makes_stream, &position.entries_read) ||
        !open_stream(call, &edit, makes_stream) ||
        (call->argc > MOST_CREATE_ARGUMENTS && !refuse_subcommand_options(call)) ||
        (!take_last_id(call, &edit, &position.last_id) &&
         !call_stream_id(call, OPERAND, &position.last_id)) ||
        !call_require(call, !stream_find_group(stream_of(edit.object), call->argv[GROUP]),
                      "BUSYGROUP Consumer Group name already exists"))
        return;
    if (!edit.object)
        stream_create(&edit);
    stream_put_group(&edit, call->argv[GROUP], position);
    call_notify(call, EVENT_STREAM, "xgroup-create", edit.key);
    reply_ok(call->reply);
}

static void run_setid(struct call *call) {
    struct group_position position;
    struct edit edit;
    if (!parse_options(call, NULL, &position.entries_read) || !open_group(call, &edit) ||
        (call->argc > OPERAND + 3 && !refuse_subcommand_options(call)) ||
        (!take_last_id(call, &edit, &position.last_id) &&
         !call_stream_bound(call, OPERAND, &position.last_id)))
        return;
    stream_put_group(&edit, call->argv[GROUP], position);
    call_notify(call, EVENT_STREAM, "xgroup-setid", edit.key);
    reply_ok(call->reply);
}

static void run_destroy(struct call *call) {
    struct edit edit;
    if (!open_stream(call, &edit, false))
        return;
    bool exists = stream_find_group(stream_of(edit.object), call->argv[GROUP]) != NULL;
    if (exists) {
        stream_remove_group(&edit, call->argv[GROUP]);
        call_notify(call, EVENT_STREAM, "xgroup-destroy", edit.key);
    }
    reply_integer(call->reply, exists);
}

static void run_createconsumer(struct call *call) {
    struct edit edit;
    if (open_group(call, &edit))
        reply_integer(call->reply,
                      consumer_create(call, &(struct pending_edit){&edit, call->argv[GROUP],
                                                                   call->argv[OPERAND]}));
}

static void run_delconsumer(struct call *call) {
    struct edit edit;
    const struct stream_group *group = open_group(call, &edit);
    if (!group)
        return;
    const struct stream_consumer *consumer = stream_find_consumer(group, call->argv[OPERAND]);
    reply_count(call->reply, consumer ? consumer->pending.count : 0);
    if (consumer) {
        stream_remove_consumer(&edit, call->argv[GROUP], call->argv[OPERAND]);
        call_notify(call, EVENT_STREAM, "xgroup-delconsumer", edit.key);
    }
}

static const struct command subcommands[] = {
    {"xgroup|create", run_create, -5, COMMAND_WRITES | COMMAND_GROWS,
     .keys = {KEY_AT(KEY, TO_INSERT)},
     .syntax = "key group id|$ [MKSTREAM] [ENTRIESREAD entries-read]",
     .summary = "Makes a consumer group that reads after an id."},
    {"xgroup|setid", run_setid, -5, COMMAND_WRITES, .keys = {KEY_AT(KEY, TO_UPDATE)},
     .syntax = "key group id|$ [ENTRIESREAD entries-read]",
     .summary = "Sets the id after which a group reads."},
    {"xgroup|destroy", run_destroy, 4, COMMAND_WRITES, .keys = {KEY_AT(KEY, TO_DELETE)},
     .syntax = "key group", .summary = "Removes a group with its consumers and pending entries."},
    {"xgroup|createconsumer", run_createconsumer, 5, COMMAND_WRITES | COMMAND_GROWS,
     .keys = {KEY_AT(KEY, TO_INSERT)}, .syntax = "key group consumer",
     .summary = "Adds a consumer to a group."},
    {"xgroup|delconsumer", run_delconsumer, 5, COMMAND_WRITES, .keys = {KEY_AT(KEY, TO_DELETE)},
     .syntax = "key group consumer", .summary = "Removes a consumer with its pending entries."},
    {0},
};

const struct command consumer_group_commands[] = {
    {"xgroup", NULL, -2, .syntax = "", .summary = "Manages a stream's consumer groups.",
     .subcommands = subcommands},
    {0},
};
