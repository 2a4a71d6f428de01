#include "base/glob.h"
#include "service/call.h"
#include "service/pubsub.h"
#include "service/service.h"
#include "session/session.h"

/* Confirms a change of subscription, of no name if that is NULL. */
static void confirm(struct call *call, enum subscription_kind kind, const struct bytes *name) {
    size_t count = pubsub_session_count(call->session, SUBSCRIBED_SHARD);
    if (kind != SUBSCRIBED_SHARD)
        count = pubsub_session_count(call->session, SUBSCRIBED_CHANNEL) +
                pubsub_session_count(call->session, SUBSCRIBED_PATTERN);
    size_t mark = reply_mark(call->reply);
    reply_push(call->reply, 3);
    reply_text(call->reply, call->command->name);
    if (name)
        reply_bulk(call->reply, *name);
    else
        reply_null(call->reply);
    reply_count(call->reply, count);
    const struct buffer *written = &call->reply->buffer;
    if (call->session->is_muted)
        buffer_append(&call->session->pushes,
                      (struct bytes){written->data + mark, written->size - mark});
}

static void subscribe(struct call *call, enum subscription_kind kind) {
    if (!pubsub_has_room(call->session, kind, call->argv + 1, call->argc - 1)) {
        reply_error(call->reply,
                    "ERR a connection may hold %d subscriptions with %d MiB of names; "
                    "unsubscribe from some, or use a pattern",
                    MAX_SUBSCRIPTIONS, MAX_SUBSCRIPTION_BYTES >> 20);
        return;
    }
    for (size_t i = 1; i < call->argc; i++) {
        pubsub_subscribe(call->session, kind, call->argv[i]);
        confirm(call, kind, &call->argv[i]);
    }
}

static void unsubscribe_from_all(struct call *call, enum subscription_kind kind) {
    if (pubsub_session_count(call->session, kind) == 0)
        confirm(call, kind, NULL);
    while (pubsub_session_count(call->session, kind) > 0) {
        struct bytes name = bytes_clone(pubsub_oldest(call->session, kind));
        pubsub_unsubscribe(call->session, kind, name);
        confirm(call, kind, &name);
        bytes_free(name);
    }
}

static void unsubscribe(struct call *call, enum subscription_kind kind) {
    if (call->argc == 1)
        unsubscribe_from_all(call, kind);
    for (size_t i = 1; i < call->argc; i++) {
        pubsub_unsubscribe(call->session, kind, call->argv[i]);
        confirm(call, kind, &call->argv[i]);
    }
}

static void publish(struct call *call, enum subscription_kind kind) {
    reply_count(call->reply, pubsub_audience(call->service->pubsub, kind, call->argv[1]));
    pubsub_publish(call->service, call->statement, kind, call->argv[1], call->argv[2]);
}

struct listing {
    struct reply *reply;
    const struct bytes *pattern; /* NULL for all */
    size_t count;
};

static void list_name(void *context, struct bytes name) {
    struct listing *listing = context;
    if (!listing->pattern || glob_match(*listing->pattern, name, false)) {
        reply_bulk(listing->reply, name);
        listing->count++;
    }
}

static void list_channels(struct call *call, enum subscription_kind kind) {
    if (call->argc > 3) {
        reply_error(call->reply,
                    "ERR unknown subcommand or wrong number of arguments for '%.*s'. "
                    "Try PUBSUB HELP.",
                    BYTES_SHOWN(call->argv[1]));
        return;
    }
    struct listing listing = {call->reply, call->argc == 3 ? &call->argv[2] : NULL};
    size_t mark = reply_mark(call->reply);
    pubsub_each_name(call->service->pubsub, kind, list_name, &listing);
    reply_array_at(call->reply, mark, listing.count);
}

static void count_subscribers(struct call *call, enum subscription_kind kind) {
    reply_array(call->reply, (call->argc - 2) * 2);
    for (size_t i = 2; i < call->argc; i++) {
        reply_bulk(call->reply, call->argv[i]);
        reply_count(call->reply, pubsub_subscribers(call->service->pubsub, kind, call->argv[i]));
    }
}

static void run_subscribe(struct call *call) {
    subscribe(call, SUBSCRIBED_CHANNEL);
}

static void run_psubscribe(struct call *call) {
    subscribe(call, SUBSCRIBED_PATTERN);
}

static void run_ssubscribe(struct call *call) {
    if (call->in_exec)
        reply_error(call->reply, "ERR SSUBSCRIBE isn't allowed for a DENY BLOCKING client");
    else
        subscribe(call, SUBSCRIBED_SHARD);
}

static void run_unsubscribe(struct call *call) {
    unsubscribe(call, SUBSCRIBED_CHANNEL);
}

static void run_punsubscribe(struct call *call) {
    unsubscribe(call, SUBSCRIBED_PATTERN);
}

static void run_sunsubscribe(struct call *call) {
    unsubscribe(call, SUBSCRIBED_SHARD);
}

static void run_publish(struct call *call) {
    publish(call, SUBSCRIBED_CHANNEL);
}

static void run_spublish(struct call *call) {
    publish(call, SUBSCRIBED_SHARD);
}

static void run_channels(struct call *call) {
    list_channels(call, SUBSCRIBED_CHANNEL);
}

static void run_shardchannels(struct call *call) {
    list_channels(call, SUBSCRIBED_SHARD);
}

static void run_numsub(struct call *call) {
    count_subscribers(call, SUBSCRIBED_CHANNEL);
}

static void run_shardnumsub(struct call *call) {
    count_subscribers(call, SUBSCRIBED_SHARD);
}

static void run_numpat(struct call *call) {
    reply_count(call->reply, pubsub_count(call->service->pubsub, SUBSCRIBED_PATTERN));
}

enum {
    INSPECTS = COMMAND_PUBSUB | COMMAND_ANY_TIME,
    SUBSCRIBES = COMMAND_PUBSUB | COMMAND_META | COMMAND_SUBSCRIBED,
    PUBLISHES = COMMAND_PUBSUB | COMMAND_ANY_TIME | COMMAND_PUBLISHES | COMMAND_FAST,
};

static const struct command pubsub_subcommands[] = {
    {"pubsub|channels", run_channels, -2, INSPECTS, .syntax = "[pattern]",
     .summary = "Lists the channels that someone listens to."},
    {"pubsub|numpat", run_numpat, 2, INSPECTS, .syntax = "",
     .summary = "Counts the different patterns that someone listens to."},
    {"pubsub|numsub", run_numsub, -2, INSPECTS, .syntax = "[channel [channel ...]]",
     .summary = "Counts each channel's listeners, leaving out patterns."},
    {"pubsub|shardchannels", run_shardchannels, -2, INSPECTS, .syntax = "[pattern]",
     .summary = "Lists the shard channels that someone listens to."},
    {"pubsub|shardnumsub", run_shardnumsub, -2, INSPECTS, .syntax = "[channel [channel ...]]",
     .summary = "Counts each shard channel's listeners."},
    {0},
};

const struct command pubsub_commands[] = {
    {"subscribe", run_subscribe, -2, SUBSCRIBES, .channels = {1, .goes_on = true},
     .syntax = "channel [channel ...]",
     .summary = "Starts to receive what is sent to the channels."},
    {"psubscribe", run_psubscribe, -2, SUBSCRIBES,
     .channels = {1, .goes_on = true, .are_patterns = true}, .syntax = "pattern [pattern ...]",
     .summary = "Starts to receive what is sent to any channel that fits a pattern."},
    {"ssubscribe", run_ssubscribe, -2, SUBSCRIBES, .channels = {1, .goes_on = true},
     .keys = {{1, -1, 1, AS_CHANNEL}}, .syntax = "channel [channel ...]",
     .summary = "Starts to receive what is sent to the shard channels."},
    {"unsubscribe", run_unsubscribe, -1, SUBSCRIBES, .syntax = "[channel [channel ...]]",
     .summary = "Leaves the named channels, or all."},
    {"punsubscribe", run_punsubscribe, -1, SUBSCRIBES, .syntax = "[pattern [pattern ...]]",
     .summary = "Leaves the named patterns, or all."},
    {"sunsubscribe", run_sunsubscribe, -1, SUBSCRIBES, .keys = {{1, -1, 1, AS_CHANNEL}},
     .syntax = "[channel [channel ...]]", .summary = "Leaves the named shard channels, or all."},
    {"publish", run_publish, 3, PUBLISHES, .channels = {1}, .syntax = "channel message",
     .summary = "Sends a message to a channel's listeners, at commit."},
    {"spublish", run_spublish, 3, PUBLISHES, .channels = {1}, .keys = {KEY_AT(1, AS_CHANNEL)},
     .syntax = "channel message",
     .summary = "Sends a message to a shard channel's listeners, at commit."},
    {"pubsub", NULL, -2, 0, .syntax = "", .summary = "Shows who listens to what.",
     .subcommands = pubsub_subcommands},
    {0},
};
