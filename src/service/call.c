#include "service/call.h"

#include "base/number.h"
#include "service/keyspace_events.h"
#include "service/service_state.h"
#include "txn/isolation/locking.h"
#include "txn/state/waiters.h"

static const struct object *count_lookup(struct call *call, struct bytes key,
                                         const struct object *object) {
    if (object) {
        call->service->stats.keyspace_hits++;
    } else {
        call->service->stats.keyspace_misses++;
        call_notify(call, EVENT_KEY_MISS, "keymiss", key);
    }
    return object;
}

const struct object *call_find(struct call *call, struct bytes key) {
    return count_lookup(call, key, keys_use(call->statement, call->database, key));
}

const struct object *call_peek(struct call *call, struct bytes key) {
    return count_lookup(call, key, keys_find(call->statement, call->database, key));
}

static bool check_type(struct call *call, const struct object *object, enum object_type type) {
    if (object && object->type != type && !statement_has_waited_in_vain(call->statement))
        call_wrong_type(call);
    return !object || object->type == type;
}

bool call_read(struct call *call, struct bytes key, enum object_type type,
               const struct object **object) {
    *object = call_find(call, key);
    return check_type(call, *object, type);
}

bool call_read_hash(struct call *call, struct bytes key, struct hash_view *hash) {
    *hash = keys_view_hash(call->statement, call->database, call_find(call, key));
    return check_type(call, hash->object, TYPE_HASH);
}

void call_edit_any(struct call *call, struct bytes key, struct edit *edit) {
    keys_edit(call->statement, call->database, key, edit);
}

bool call_edit(struct call *call, struct bytes key, enum object_type type, struct edit *edit) {
    call->sought_type = type;
    keys_edit(call->statement, call->database, key, edit);
    return check_type(call, edit->object, type);
}

static void await_key(struct call *call, struct bytes key, enum object_type type) {
    waiters_enter(call->statement, call->database, key,
                  type == TYPE_LIST ? WAITER_FOR_LIST : WAITER_FOR_ZSET, NULL);
}

struct passed_keys {
    struct call *call;
    struct bytes locked;
};

static bool await_passed_key(void *context, size_t position, enum key_use use) {
    (void)use;
    const struct passed_keys *passed = context;
    struct bytes key = passed->call->argv[position];
    if (bytes_equal(key, passed->locked))
        return false;
    await_key(passed->call, key, passed->call->sought_type);
    return true;
}

bool call_lock(struct call *call, struct bytes key, enum key_access access) {
    if (keys_lock(call->statement, call->database, key, access))
        return true;
    /* One of the keys that it found empty may serve it sooner. */
    if (statement_may_block(call->statement) && call->statement->state == STATEMENT_WAITING)
        command_each_key(call->command, call->argc, call->argv, await_passed_key,
                         &(struct passed_keys){call, key});
    return false;
}

void call_set_block_timeout(struct call *call, int64_t milliseconds) {
    statement_allow_blocking(call->statement, milliseconds, BLOCKING_OR_NIL);
}

bool call_wait_for_keys(struct call *call, const struct bytes *keys, size_t count,
                        enum object_type type) {
    struct statement *statement = call->statement;
    if (!statement_may_block(statement))
        return false;
    if (!statement_wait_for_match(statement))
        return true;
    for (size_t i = 0; i < count && statement->state == STATEMENT_WAITING; i++) {
        if (locking_held(statement, locking_key(statement, call->database, keys[i])) & MODES_WHOLE)
            statement_fail(statement,
                           "ERR nobody could push to '%.*s', as this transaction has locked it; "
                           "block before that, or not at all",
                           BYTES_SHOWN(keys[i]));
        else
            await_key(call, keys[i], type);
    }
    return true;
}

bool call_int(struct call *call, size_t position, int64_t *value) {
    if (number_parse_int(call->argv[position], value))
        return true;
    reply_error(call->reply, "ERR value is not an integer or out of range");
    return false;
}

bool call_double(struct call *call, size_t position, double *value) {
    if (number_parse_double(call->argv[position], value))
        return true;
    reply_error(call->reply, "ERR value is not a valid float");
    return false;
}

bool call_refuse(struct call *call, const char *format, ...) {
    struct buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);
    reply_error(call->reply, "ERR %s", text.data);
    buffer_free(&text);
    return false;
}

bool call_usage_error(struct call *call, const char *format, ...) {
    struct buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);
    buffer_printf(&text, "; usage: ");
    buffer_append_capitals(&text, call->command->name);
    buffer_printf(&text, "%s%s", *call->command->syntax ? " " : "", call->command->syntax);
    reply_error(call->reply, "ERR %s", text.data);
    buffer_free(&text);
    call->is_malformed = true;
    return false;
}

void call_syntax_error(struct call *call) {
    reply_error(call->reply, "ERR syntax error");
}

void call_arity_error(struct call *call) {
    const char *name = call->command->name;
    if (bytes_start_with(bytes_of(name), BYTES("txspace.")))
        call_usage_error(call, "wrong number of arguments for '%s' command", name);
    else
        reply_error(call->reply, "ERR wrong number of arguments for '%s' command", name);
}

void call_wrong_type(struct call *call) {
    reply_error(call->reply, WRONG_TYPE_ERROR);
}
