/* Whole keys of any type. */
#include "service/acl_check.h"
#include "service/call.h"
#include "service/keyspace_events.h"
#include "service/service.h"
#include "space/space.h"
#include "txn/state/statement_state.h"

/* A key in any database. */
struct place {
    int database;
    struct bytes key;
};

static void run_del(struct call *call) {
    size_t removed = 0;
    for (size_t i = 1; i < call->argc; i++) {
        struct edit edit;
        call_edit_any(call, call->argv[i], &edit);
        if (edit.object) {
            edit_delete(&edit);
            call_notify(call, EVENT_GENERIC, "del", edit.key);
            removed++;
        }
    }
    reply_count(call->reply, removed);
}

static void count_present(struct call *call,
                          const struct object *(*find)(struct call *call, struct bytes key)) {
    size_t present = 0;
    for (size_t i = 1; i < call->argc; i++)
        present += find(call, call->argv[i]) != NULL;
    reply_count(call->reply, present);
}

static void run_exists(struct call *call) {
    count_present(call, call_peek);
}

static void run_touch(struct call *call) {
    count_present(call, call_find);
}

static void run_type(struct call *call) {
    const struct object *object = call_peek(call, call->argv[1]);
    reply_status(call->reply, object ? object_type_name(object->type) : "none");
}

static struct place source_of(const struct call *call) {
    return (struct place){call->database, call->argv[1]};
}

static bool is_taken(struct call *call, struct place place) {
    return keys_find(call->statement, place.database, place.key) != NULL;
}

static void relocate(struct call *call, struct place target, const char *departure,
                     const char *arrival) {
    keys_rename(call->statement, call->database, call->argv[1], target.database, target.key);
    call_notify_in(call, target.database, EVENT_NEW_KEY, "new", target.key);
    call_notify(call, EVENT_GENERIC, departure, call->argv[1]);
    call_notify_in(call, target.database, EVENT_GENERIC, arrival, target.key);
}

static bool require_source(struct call *call) {
    if (is_taken(call, source_of(call)))
        return true;
    reply_error(call->reply, "ERR no such key");
    return false;
}

/* A space takes its DEADLETTER along, and whoever can write to it can fill that. */
static bool may_take_settings(struct call *call) {
    const struct space *space = space_of(keys_find(call->statement, call->database, call->argv[1]));
    const struct space_settings *settings = space_settings(space, call->statement->txn);
    return settings->max_attempts == 0 || acl_admit_key(call, settings->dead_letters, ACL_WRITE);
}

static void run_rename(struct call *call) {
    if (!require_source(call) || !may_take_settings(call))
        return;
    if (!bytes_equal(call->argv[1], call->argv[2]))
        relocate(call, (struct place){call->database, call->argv[2]}, "rename_from", "rename_to");
    reply_ok(call->reply);
}

static void run_renamenx(struct call *call) {
    if (!require_source(call) || !may_take_settings(call))
        return;
    struct place target = {call->database, call->argv[2]};
    bool is_free = !is_taken(call, target);
    if (is_free)
        relocate(call, target, "rename_from", "rename_to");
    reply_integer(call->reply, is_free);
}

static bool parse_database(struct call *call, size_t position, int *database) {
    int64_t number = 0;
    if (!call_int(call, position, &number))
        return false;
    if (number < INT32_MIN || number > INT32_MAX) {
        reply_error(call->reply, "ERR value is out of range, value must between %d and %d",
                    INT32_MIN, INT32_MAX);
        return false;
    }
    if (number < 0 || number >= call->service->engine->database_count) {
        reply_error(call->reply, "ERR DB index is out of range");
        return false;
    }
    *database = (int)number;
    return true;
}

static bool lock_both(struct call *call, enum key_access source_access, struct place target) {
    if (target.database == call->database && bytes_equal(target.key, call->argv[1])) {
        reply_error(call->reply, "ERR source and destination objects are the same");
        return false;
    }
    return call_lock(call, call->argv[1], source_access) &&
           keys_lock(call->statement, target.database, target.key, KEY_WRITE);
}

static void run_move(struct call *call) {
    struct place target = source_of(call);
    if (!parse_database(call, 2, &target.database) || !lock_both(call, KEY_WRITE, target))
        return;
    bool moves = is_taken(call, source_of(call)) && !is_taken(call, target);
    if (moves)
        relocate(call, target, "move_from", "move_to");
    reply_integer(call->reply, moves);
}

static bool parse_copy_options(struct call *call, int *database, bool *replaces) {
    for (size_t i = 3; i < call->argc; i++) {
        if (bytes_is(call->argv[i], "replace")) {
            *replaces = true;
        } else if (bytes_is(call->argv[i], "db") && i + 1 < call->argc) {
            if (!parse_database(call, ++i, database))
                return false;
        } else {
            call_syntax_error(call);
            return false;
        }
    }
    return true;
}

static void run_copy(struct call *call) {
    struct place target = {call->database, call->argv[2]};
    bool replaces = false;
    if (!parse_copy_options(call, &target.database, &replaces) ||
        !lock_both(call, KEY_READ, target) || !may_take_settings(call))
        return;
    bool copies = call_find(call, call->argv[1]) && (replaces || !is_taken(call, target));
    if (copies) {
        keys_copy(call->statement, call->database, call->argv[1], target.database, target.key);
        call_notify_in(call, target.database, EVENT_NEW_KEY, "new", target.key);
        call_notify_in(call, target.database, EVENT_GENERIC, "copy_to", target.key);
    }
    reply_integer(call->reply, copies);
}

const struct command key_commands[] = {
    {"del", run_del, -2, COMMAND_WRITES, .keys = {{1, -1, 1, TO_REMOVE}}, .syntax = "key [key ...]",
     .summary = "Removes keys. A big value is freed in the background."},
    {"unlink", run_del, -2, COMMAND_WRITES | COMMAND_FAST, .keys = {{1, -1, 1, TO_REMOVE}},
     .syntax = "key [key ...]", .summary = "The same as DEL."},
    {"exists", run_exists, -2, COMMAND_READS | COMMAND_FAST, .keys = {{1, -1, 1, TO_PEEK}},
     .syntax = "key [key ...]", .summary = "Counts how many of the keys are there."},
    {"touch", run_touch, -2, COMMAND_READS | COMMAND_FAST, .keys = {{1, -1, 1, TO_PEEK}},
     .syntax = "key [key ...]",
     .summary = "Marks keys as just used, and counts those that are there."},
    {"type", run_type, 2, COMMAND_READS | COMMAND_FAST, .keys = {KEY_AT(1, TO_PEEK)},
     .syntax = "key", .summary = "Names the kind of value that a key holds."},
    {"rename", run_rename, 3, COMMAND_WRITES, .keys = {KEY_AT(1, TO_TAKE), KEY_AT(2, TO_REPLACE)},
     .syntax = "key newkey",
     .summary = "Gives a key another name, in place of any key of that name."},
    {"renamenx", run_renamenx, 3, COMMAND_WRITES | COMMAND_FAST,
     .keys = {KEY_AT(1, TO_TAKE), KEY_AT(2, TO_CREATE)}, .syntax = "key newkey",
     .summary = "Gives a key another name if that is free."},
    {"move", run_move, 3, COMMAND_WRITES | COMMAND_OWN_LOCKS | COMMAND_FAST,
     .keys = {KEY_AT(1, TO_READ_UPDATE)}, .syntax = "key db",
     .summary = "Takes a key to another database if its name is free there."},
    {"copy", run_copy, -3, COMMAND_WRITES | COMMAND_GROWS | COMMAND_STORES | COMMAND_OWN_LOCKS,
     .keys = {KEY_AT(1, TO_READ), KEY_AT(2, TO_REPLACE)},
     .syntax = "source destination [DB db] [REPLACE]",
     .summary = "Duplicates a key under another name or in another database."},
    {0},
};
