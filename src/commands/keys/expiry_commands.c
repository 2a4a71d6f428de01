#include "commands/shared/deadline.h"
#include "service/call.h"

struct expiry_conditions {
    bool if_endless;
    bool if_expiring;
    bool if_later;
    bool if_sooner;
};

static bool check_conditions(struct call *call, const struct expiry_conditions *wanted) {
    if (wanted->if_endless && (wanted->if_expiring || wanted->if_later || wanted->if_sooner))
        reply_error(call->reply,
                    "ERR NX and XX, GT or LT options at the same time are not compatible");
    else if (wanted->if_later && wanted->if_sooner)
        reply_error(call->reply, "ERR GT and LT options at the same time are not compatible");
    else
        return true;
    return false;
}

static bool parse_conditions(struct call *call, struct expiry_conditions *wanted) {
    for (size_t i = 3; i < call->argc; i++) {
        struct bytes word = call->argv[i];
        if (bytes_is(word, "nx")) {
            wanted->if_endless = true;
        } else if (bytes_is(word, "xx")) {
            wanted->if_expiring = true;
        } else if (bytes_is(word, "gt")) {
            wanted->if_later = true;
        } else if (bytes_is(word, "lt")) {
            wanted->if_sooner = true;
        } else {
            reply_error(call->reply, "ERR Unsupported option %.*s", BYTES_SHOWN(word));
            return false;
        }
    }
    return check_conditions(call, wanted);
}

static bool are_met(const struct expiry_conditions *wanted, const struct object *object,
                    int64_t deadline) {
    if (!object->has_deadline)
        return !wanted->if_expiring && !wanted->if_later;
    int64_t present = object_deadline(object);
    return !wanted->if_endless && (!wanted->if_later || deadline > present) &&
           (!wanted->if_sooner || deadline < present);
}

static void expire(struct call *call, enum time_form form) {
    struct expiry_conditions wanted = {0};
    int64_t time = 0;
    int64_t deadline = 0;
    if (!parse_conditions(call, &wanted) || !call_int(call, 2, &time) ||
        !deadline_from(call, time, form, &deadline))
        return;
    struct edit edit;
    call_edit_any(call, call->argv[1], &edit);
    bool applies = edit.object && are_met(&wanted, edit.object, deadline);
    if (applies)
        deadline_apply(call, &edit, deadline);
    reply_integer(call->reply, applies);
}

static void show_deadline(struct call *call, enum time_form form) {
    const struct object *object = call_peek(call, call->argv[1]);
    if (!object || !object->has_deadline) {
        reply_integer(call->reply, object ? -1 : -2);
        return;
    }
    int64_t time = deadline_in_milliseconds(object_deadline(object), form, call->now);
    if (form == IN_SECONDS || form == AT_SECONDS)
        time = time / 1000 + (time % 1000 >= 500);
    reply_integer(call->reply, time);
}

static void run_expire(struct call *call) {
    expire(call, IN_SECONDS);
}

static void run_pexpire(struct call *call) {
    expire(call, IN_MILLISECONDS);
}

static void run_expireat(struct call *call) {
    expire(call, AT_SECONDS);
}

static void run_pexpireat(struct call *call) {
    expire(call, AT_MILLISECONDS);
}

static void run_ttl(struct call *call) {
    show_deadline(call, IN_SECONDS);
}

static void run_pttl(struct call *call) {
    show_deadline(call, IN_MILLISECONDS);
}

static void run_expiretime(struct call *call) {
    show_deadline(call, AT_SECONDS);
}

static void run_pexpiretime(struct call *call) {
    show_deadline(call, AT_MILLISECONDS);
}

static void run_persist(struct call *call) {
    struct edit edit;
    call_edit_any(call, call->argv[1], &edit);
    reply_integer(call->reply, deadline_drop(call, &edit));
}

enum { CHANGES = COMMAND_WRITES | COMMAND_FAST, SHOWS = COMMAND_READS | COMMAND_FAST };

const struct command expiry_commands[] = {
    {"expire", run_expire, -3, CHANGES, .keys = {KEY_AT(1, TO_UPDATE)},
     .syntax = "key seconds [NX|XX|GT|LT]", .summary = "Lets a key live for so many seconds."},
    {"pexpire", run_pexpire, -3, CHANGES, .keys = {KEY_AT(1, TO_UPDATE)},
     .syntax = "key milliseconds [NX|XX|GT|LT]",
     .summary = "Lets a key live for so many milliseconds."},
    {"expireat", run_expireat, -3, CHANGES, .keys = {KEY_AT(1, TO_UPDATE)},
     .syntax = "key unix-seconds [NX|XX|GT|LT]",
     .summary = "Lets a key live until a time in seconds."},
    {"pexpireat", run_pexpireat, -3, CHANGES, .keys = {KEY_AT(1, TO_UPDATE)},
     .syntax = "key unix-milliseconds [NX|XX|GT|LT]",
     .summary = "Lets a key live until a time in milliseconds."},
    {"persist", run_persist, 2, CHANGES, .keys = {KEY_AT(1, TO_UPDATE)}, .syntax = "key",
     .summary = "Lets a key live without end."},
    {"ttl", run_ttl, 2, SHOWS, .keys = {KEY_AT(1, TO_PEEK_READ)}, .syntax = "key",
     .summary = "Tells how many seconds a key has left."},
    {"pttl", run_pttl, 2, SHOWS, .keys = {KEY_AT(1, TO_PEEK_READ)}, .syntax = "key",
     .summary = "Tells how many milliseconds a key has left."},
    {"expiretime", run_expiretime, 2, SHOWS, .keys = {KEY_AT(1, TO_PEEK_READ)}, .syntax = "key",
     .summary = "Tells when a key expires, in Unix seconds."},
    {"pexpiretime", run_pexpiretime, 2, SHOWS, .keys = {KEY_AT(1, TO_PEEK_READ)}, .syntax = "key",
     .summary = "Tells when a key expires, in Unix milliseconds."},
    {0},
};
