#include "server/state/slowlog.h"

#include "base/number.h"
#include "server/clients/client.h"
#include "server/families.h"
#include "server/state/redaction.h"

enum { MOST_ARGUMENTS = 32, LONGEST_ARGUMENT = 128, DEFAULT_COUNT = 10 };

struct slow_entry {
    struct link link;
    struct reply reply; /* as SLOWLOG GET gives it, which is the same in both protocols */
};

static void trim(struct slowlog *slowlog, size_t count) {
    for (; slowlog->count > count; slowlog->count--) {
        struct slow_entry *entry = CHAIN_ITEM(slowlog->entries.last, struct slow_entry, link);
        chain_remove(&slowlog->entries, &entry->link);
        buffer_free(&entry->reply.buffer);
        memory_free(entry);
    }
}

void slowlog_clear(struct slowlog *slowlog) {
    trim(slowlog, 0);
}

void slowlog_configure(struct slowlog *slowlog, int64_t microseconds, int64_t capacity) {
    if (microseconds < 0 || __builtin_mul_overflow(microseconds, 1000, &slowlog->threshold))
        slowlog->threshold = UINT64_MAX;
    slowlog->capacity = (size_t)capacity;
    trim(slowlog, slowlog->capacity);
}

static void reply_arguments(struct reply *reply, const struct call *call) {
    size_t count = call->argc < MOST_ARGUMENTS ? call->argc : MOST_ARGUMENTS;
    struct buffer text = {0};
    reply_array(reply, count);
    for (size_t i = 0; i < count; i++) {
        struct bytes argument = shown_argument(call, i);
        text.size = 0;
        if (i == count - 1 && count < call->argc) {
            buffer_printf(&text, "... (%zu more arguments)", call->argc - i);
        } else if (argument.size > LONGEST_ARGUMENT) {
            buffer_append(&text, (struct bytes){argument.data, LONGEST_ARGUMENT});
            buffer_printf(&text, "... (%zu more bytes)", argument.size - LONGEST_ARGUMENT);
        } else {
            buffer_append(&text, argument);
        }
        reply_bulk(reply, buffer_bytes(&text));
    }
    buffer_free(&text);
}

void slowlog_add(struct slowlog *slowlog, const struct call *call, uint64_t nanoseconds) {
    const struct client *client = client_of(call->session);
    struct slow_entry *entry = memory_zalloc(sizeof *entry);
    struct reply *reply = &entry->reply;
    reply_array(reply, 6);
    reply_count(reply, slowlog->next_id++);
    reply_integer(reply, call->now / 1000);
    reply_count(reply, nanoseconds / 1000);
    reply_arguments(reply, call);
    reply_text(reply, client->address);
    reply_bulk(reply, client->name);
    chain_insert(&slowlog->entries, &entry->link, slowlog->entries.first);
    slowlog->count++;
    trim(slowlog, slowlog->capacity);
}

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
    {"slowlog|get", run_get, -2, COMMAND_ADMIN, .syntax = "[count]",
     .summary = "Lists the latest slow commands; a count of -1 lists all."},
    {"slowlog|len", run_len, 2, COMMAND_ADMIN, .syntax = "",
     .summary = "Counts the slow commands that are kept."},
    {"slowlog|reset", run_reset, 2, COMMAND_ADMIN, .syntax = "",
     .summary = "Forgets the slow commands."},
    {0},
};

const struct command slowlog_commands[] = {
    {"slowlog", NULL, -2, .syntax = "", .summary = "Shows the commands that ran for long.",
     .subcommands = slowlog_subcommands},
    {0},
};
