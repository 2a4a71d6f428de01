/* SLOWLOG. */
#include "base/number.h"
#include "server/state/server_state.h"

enum { DEFAULT_COUNT = 10 };

static void run_get(struct call *call) {
    const struct slowlog *slowlog = &server_of(call)->slowlog;
    int64_t wanted = DEFAULT_COUNT;
    if (call->argc > 3) {
        call_arity_error(call);
        return;
    }
    if (call->argc == 3 && (!number_parse_int(call->argv[2], &wanted) || wanted < -1)) {
        reply_error(call->reply, "ERR count should be greater than or equal to -1");
        return;
    }
    size_t count = (size_t)wanted < slowlog->count ? (size_t)wanted : slowlog->count;
    reply_array(call->reply, count);
    CHAIN_EACH (entry, &slowlog->entries, struct slow_entry, link) {
        if (count-- == 0)
            break;
        reply_raw(call->reply, buffer_bytes(&entry->reply.buffer));
    }
}

static void run_len(struct call *call) {
    reply_count(call->reply, server_of(call)->slowlog.count);
}

static void run_reset(struct call *call) {
    slowlog_clear(&server_of(call)->slowlog);
    reply_ok(call->reply);
}

static const struct command slowlog_subcommands[] = {
    {"slowlog|get", run_get, -2, COMMAND_ADMIN | COMMAND_ANY_TIME, .syntax = "[count]",
     .summary = "Lists the latest slow commands; a count of -1 lists all."},
    {"slowlog|len", run_len, 2, COMMAND_ADMIN | COMMAND_ANY_TIME, .syntax = "",
     .summary = "Counts the slow commands that are kept."},
    {"slowlog|reset", run_reset, 2, COMMAND_ADMIN | COMMAND_ANY_TIME, .syntax = "",
     .summary = "Forgets the slow commands."},
    {0},
};

const struct command slowlog_commands[] = {
    {"slowlog", NULL, -2, .syntax = "", .summary = "Shows the commands that ran for long.",
     .subcommands = slowlog_subcommands},
    {0},
};
