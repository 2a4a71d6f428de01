/* The deadlines of a hash's fields. Each command replies one integer for each field it names. */
#include "commands/collections/collections.h"
#include "commands/shared/deadline.h"

enum field_reply {
    FIELD_ABSENT = -2,
    FIELD_ENDLESS = -1,
    FIELD_UNCHANGED = 0,
    FIELD_CHANGED = 1,
    FIELD_REMOVED = 2,
};

enum condition { IF_ENDLESS, IF_EXPIRING, IF_LATER, IF_SOONER, ALWAYS };

/* Checks the "FIELDS count field ..." that ends the arguments. */
static bool check_fields(struct call *call, size_t position, const char *count_complaint) {
    size_t count = 0;
    if (!bytes_is(call->argv[position], "fields")) {
        reply_error(call->reply,
                    "ERR Mandatory argument FIELDS is missing or not at the right position");
        return false;
    }
    if (!collection_parse_count(call, position + 1, 1, count_complaint, &count))
        return false;
    if (count != call->argc - position - 2) {
        reply_error(call->reply,
                    "ERR The `numfields` parameter must match the number of arguments");
        return false;
    }
    return true;
}

static bool check_plain_fields(struct call *call) {
    return check_fields(call, 2, "Number of fields must be a positive integer");
}

static bool parse_deadline(struct call *call, enum time_form form, int64_t *deadline) {
    int64_t time = 0;
    if (!call_int(call, 2, &time))
        return false;
    if (time < 0) {
        reply_error(call->reply, "ERR invalid expire time, must be >= 0");
        return false;
    }
    return deadline_from(call, time, form, deadline) &&
           (*deadline <= HASH_LAST_DEADLINE || deadline_refuse(call));
}

static enum condition condition_named(struct bytes word) {
    static const char *const names[ALWAYS] = {"nx", "xx", "gt", "lt"};
    enum condition condition = IF_ENDLESS;
    while (condition < ALWAYS && !bytes_is(word, names[condition]))
        condition++;
    return condition;
}

static bool is_met(enum condition condition, int64_t old, int64_t deadline) {
    switch (condition) {
    case IF_ENDLESS:
        return old == NO_DEADLINE;
    case IF_EXPIRING:
        return old != NO_DEADLINE;
    case IF_LATER:
        return old != NO_DEADLINE && deadline > old;
    case IF_SOONER:
        return old == NO_DEADLINE || deadline < old;
    default:
        return true;
    }
}

static enum field_reply expire_field(const struct call *call, struct edit *edit, struct bytes name,
                                     enum condition condition, int64_t deadline) {
    struct element field;
    if (!hash_find(hash_view_of(edit), name, &field))
        return FIELD_ABSENT;
    if (!is_met(condition, field.deadline, deadline))
        return FIELD_UNCHANGED;
    if (deadline <= deadline_clock(call)) {
        hash_remove(edit, name);
        return FIELD_REMOVED;
    }
    hash_set_deadline(edit, name, deadline);
    return FIELD_CHANGED;
}

static void expire(struct call *call, enum time_form form) {
    enum condition condition = condition_named(call->argv[3]);
    size_t keyword = condition == ALWAYS ? 3 : 4;
    int64_t deadline = 0;
    struct edit edit;
    if (!call_edit(call, call->argv[1], TYPE_HASH, &edit) ||
        !parse_deadline(call, form, &deadline) ||
        !check_fields(call, keyword, "Parameter `numFields` should be greater than 0"))
        return;
    bool has_changed = false;
    reply_array(call->reply, call->argc - keyword - 2);
    for (size_t i = keyword + 2; i < call->argc; i++) {
        enum field_reply outcome = expire_field(call, &edit, call->argv[i], condition, deadline);
        has_changed |= outcome >= FIELD_CHANGED;
        reply_integer(call->reply, outcome);
    }
    if (has_changed)
        collection_notify(call, &edit, TYPE_HASH,
                          deadline <= deadline_clock(call) ? "hdel" : "hexpire");
}

static void run_hpersist(struct call *call) {
    struct edit edit;
    if (!call_edit(call, call->argv[1], TYPE_HASH, &edit) || !check_plain_fields(call))
        return;
    bool has_changed = false;
    reply_array(call->reply, call->argc - 4);
    for (size_t i = 4; i < call->argc; i++) {
        struct element field;
        if (!hash_find(hash_view_of(&edit), call->argv[i], &field)) {
            reply_integer(call->reply, FIELD_ABSENT);
        } else if (field.deadline == NO_DEADLINE) {
            reply_integer(call->reply, FIELD_ENDLESS);
        } else {
            hash_set_deadline(&edit, call->argv[i], NO_DEADLINE);
            reply_integer(call->reply, FIELD_CHANGED);
            has_changed = true;
        }
    }
    if (has_changed)
        collection_notify(call, &edit, TYPE_HASH, "hpersist");
}

/* Unlike a key's, seconds are rounded up. */
static int64_t time_in_form(int64_t deadline, enum time_form form, int64_t now) {
    int64_t time = deadline_in_milliseconds(deadline, form, now);
    return form == IN_SECONDS || form == AT_SECONDS ? time / 1000 + (time % 1000 > 0) : time;
}

static void show_deadlines(struct call *call, enum time_form form) {
    struct hash_view hash;
    if (!call_read_hash(call, call->argv[1], &hash) || !check_plain_fields(call))
        return;
    reply_array(call->reply, call->argc - 4);
    for (size_t i = 4; i < call->argc; i++) {
        struct element field;
        if (!hash_find(hash, call->argv[i], &field))
            reply_integer(call->reply, FIELD_ABSENT);
        else if (field.deadline == NO_DEADLINE)
            reply_integer(call->reply, FIELD_ENDLESS);
        else
            reply_integer(call->reply, time_in_form(field.deadline, form, call->now));
    }
}

static void run_hexpire(struct call *call) {
    expire(call, IN_SECONDS);
}

static void run_hpexpire(struct call *call) {
    expire(call, IN_MILLISECONDS);
}

static void run_hexpireat(struct call *call) {
    expire(call, AT_SECONDS);
}

static void run_hpexpireat(struct call *call) {
    expire(call, AT_MILLISECONDS);
}

static void run_httl(struct call *call) {
    show_deadlines(call, IN_SECONDS);
}

static void run_hpttl(struct call *call) {
    show_deadlines(call, IN_MILLISECONDS);
}

static void run_hexpiretime(struct call *call) {
    show_deadlines(call, AT_SECONDS);
}

static void run_hpexpiretime(struct call *call) {
    show_deadlines(call, AT_MILLISECONDS);
}

enum {
    CHANGES = COMMAND_WRITES | COMMAND_FAST,
    SETS = CHANGES | COMMAND_GROWS,
    SHOWS = COMMAND_READS | COMMAND_FAST,
};

#define FIELDS "FIELDS numfields field [field ...]"

/* clang-format off */
const struct command field_expiry_commands[] = {
    {"hexpire", run_hexpire, -6, SETS, {KEY_AT(1, TO_UPDATE)},
     "key seconds [NX|XX|GT|LT] " FIELDS, "Lets fields live for some seconds."},
    {"hpexpire", run_hpexpire, -6, SETS, {KEY_AT(1, TO_UPDATE)},
     "key milliseconds [NX|XX|GT|LT] " FIELDS, "Lets fields live for some milliseconds."},
    {"hexpireat", run_hexpireat, -6, SETS, {KEY_AT(1, TO_UPDATE)},
     "key unix-time-seconds [NX|XX|GT|LT] " FIELDS, "Lets fields live until a time in seconds."},
    {"hpexpireat", run_hpexpireat, -6, SETS, {KEY_AT(1, TO_UPDATE)},
     "key unix-time-milliseconds [NX|XX|GT|LT] " FIELDS,
     "Lets fields live until a time in milliseconds."},
    {"hpersist", run_hpersist, -5, CHANGES, {KEY_AT(1, TO_UPDATE)},
     "key " FIELDS, "Lets fields live without end."},
    {"httl", run_httl, -5, SHOWS, {KEY_AT(1, TO_READ)},
     "key " FIELDS, "Tells how many seconds fields have left."},
    {"hpttl", run_hpttl, -5, SHOWS, {KEY_AT(1, TO_READ)},
     "key " FIELDS, "Tells how many milliseconds fields have left."},
    {"hexpiretime", run_hexpiretime, -5, SHOWS, {KEY_AT(1, TO_READ)},
     "key " FIELDS, "Tells when fields expire, in Unix seconds."},
    {"hpexpiretime", run_hpexpiretime, -5, SHOWS, {KEY_AT(1, TO_READ)},
     "key " FIELDS, "Tells when fields expire, in Unix milliseconds."},
    {0},
};
/* clang-format on */
