#include "commands/streams/read_request.h"

#include "txn/control/statement.h"
#include "txn/isolation/locking.h"

static bool parse_timeout(struct call *call, struct bytes text, int64_t *timeout) {
    return call_require(call, number_parse_int(text, timeout),
                        "ERR timeout is not an integer or out of range") &&
           call_require(call, *timeout >= 0, "ERR timeout is negative") &&
           call_require(call, *timeout <= INT64_MAX - call->now, "ERR timeout is out of range");
}

static bool require_group_command(struct call *call, bool is_for_group, const char *option) {
    if (!is_for_group)
        reply_error(call->reply,
                    "ERR The %s option is only supported by XREADGROUP. You called XREAD instead.",
                    option);
    return is_for_group;
}

/* Takes the option at `*position`, and steps to its last argument. */
static bool take_option(struct call *call, size_t *position, bool is_for_group,
                        struct read_request *request) {
    struct bytes word = call->argv[*position];
    size_t following = call->argc - *position - 1;
    if (following > 0 && bytes_is(word, "block")) {
        request->blocks = true;
        return parse_timeout(call, call->argv[++*position], &request->timeout);
    }
    if (following > 0 && bytes_is(word, "count")) {
        int64_t count = 0;
        bool is_number = call_int(call, ++*position, &count);
        request->limit = count > 0 ? (uint64_t)count : UINT64_MAX;
        return is_number;
    }
    if (following > 1 && bytes_is(word, "group")) {
        request->has_group = true;
        request->group = call->argv[++*position];
        request->consumer = call->argv[++*position];
        return require_group_command(call, is_for_group, "GROUP");
    }
    request->needs_no_ack = true;
    return call_require(call, bytes_is(word, "noack"), "ERR syntax error") &&
           require_group_command(call, is_for_group, "NOACK");
}

bool read_request_parse(struct call *call, bool is_for_group, struct read_request *request) {
    *request = (struct read_request){.limit = UINT64_MAX};
    size_t position = 1;
    for (; position + 1 >= call->argc || !bytes_is(call->argv[position], "streams"); position++) {
        if (!call_require(call, position < call->argc, "ERR syntax error") ||
            !take_option(call, &position, is_for_group, request))
            return false;
    }
    size_t following = call->argc - position - 1;
    request->keys = call->argv + position + 1;
    request->key_count = following / 2;
    if (following % 2 != 0) {
        reply_error(call->reply,
                    "ERR Unbalanced '%s' list of streams: for each stream key an ID or '%c' must "
                    "be specified.",
                    call->command->name, is_for_group ? '>' : '$');
        return false;
    }
    if (request->blocks)
        call_set_block_timeout(call, request->timeout);
    return call_require(call, request->has_group == is_for_group,
                        "ERR Missing GROUP option for XREADGROUP");
}

size_t read_request_find_keys(size_t argc, const struct bytes *argv) {
    for (size_t i = 1; i + 1 < argc; i++) {
        if (bytes_is(argv[i], "streams"))
            return (argc - i - 1) % 2 == 0 ? i + 1 : 0;
        if (bytes_is(argv[i], "group"))
            i += 2;
        else if (bytes_is(argv[i], "block") || bytes_is(argv[i], "count"))
            i++;
        else if (!bytes_is(argv[i], "noack"))
            break;
    }
    return 0;
}

bool read_request_lock(struct call *call, const struct read_request *request) {
    for (size_t i = 0; i < request->key_count; i++) {
        if (!keys_lock(call->statement, call->database, request->keys[i],
                       request->has_group ? KEY_WRITE : KEY_READ))
            return false;
    }
    return true;
}

bool read_request_wait(struct call *call, const struct read_request *request) {
    struct statement *statement = call->statement;
    if (!statement_wait_for_match(statement))
        return false;
    for (size_t i = 0; i < request->key_count; i++) {
        struct bytes key = request->keys[i];
        if (locking_held(statement, locking_key(statement, call->database, key)) & MODES_WHOLE)
            return statement_fail(statement,
                                  "ERR nobody could add to '%.*s', as this transaction has locked "
                                  "it; block before that, or not at all",
                                  BYTES_SHOWN(key));
    }
    return true;
}

void reply_stream_name(struct reply *reply, struct bytes key) {
    if (reply->protocol == 2)
        reply_array(reply, 2);
    reply_bulk(reply, key);
}

void reply_streams_at(struct reply *reply, size_t mark, size_t count) {
    if (count == 0)
        reply_null_array(reply);
    else if (reply->protocol == 2)
        reply_array_at(reply, mark, count);
    else
        reply_map_at(reply, mark, count);
}
