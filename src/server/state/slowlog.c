#include "server/state/slowlog.h"

#include "server/state/redaction.h"
#include "service/call.h"

enum { MOST_ARGUMENTS = 32, LONGEST_ARGUMENT = 128 };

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

void slowlog_add(struct slowlog *slowlog, const struct call *call, uint64_t nanoseconds,
                 const char *address, struct bytes client_name) {
    struct slow_entry *entry = memory_zalloc(sizeof *entry);
    struct reply *reply = &entry->reply;
    reply_array(reply, 6);
    reply_count(reply, slowlog->next_id++);
    reply_integer(reply, call->now / 1000);
    reply_count(reply, nanoseconds / 1000);
    reply_arguments(reply, call);
    reply_text(reply, address);
    reply_bulk(reply, client_name);
    chain_insert(&slowlog->entries, &entry->link, slowlog->entries.first);
    slowlog->count++;
    trim(slowlog, slowlog->capacity);
}
