#include "service/pubsub.h"

#include "base/clock.h"
#include "base/codec.h"
#include "base/glob.h"
#include "base/hash.h"
#include "service/service_state.h"
#include "service/session_state.h"
#include "txn/keys/keys.h"
#include "txn/state/statement_state.h"

enum { KINDS = SUBSCRIBED_SHARD + 1 };

/* Things that are found by name and listed oldest first. */
struct directory {
    struct table by_name;
    struct chain by_age;
};

/* A name with at least one subscriber. */
struct topic {
    struct link in_pubsub;
    struct chain subscriptions;
    size_t subscription_count;
    size_t name_size;
    char name[];
};

struct subscription {
    struct link in_topic;
    struct link in_subscriber;
    struct topic *topic;
    struct session *session;
    size_t stands_in_for; /* listeners of a router; 0 for an ordinary one */
};

struct subscriber {
    struct directory subscriptions[KINDS];
    size_t count;
    size_t name_bytes;
};

struct pubsub {
    struct directory topics[KINDS];
    audience_observer *observer;
    void *observer_context;
};

struct message {
    enum subscription_kind kind;
    struct bytes channel;
    struct bytes text;
    struct bytes (*word)(void *context, struct session *session); /* NULL, or gives the text */
    void *context;
};

static struct bytes topic_name(const void *item) {
    const struct topic *topic = item;
    return (struct bytes){topic->name, topic->name_size};
}

static struct bytes subscription_name(const void *item) {
    const struct subscription *subscription = item;
    return topic_name(subscription->topic);
}

struct pubsub *pubsub_new(void) {
    struct pubsub *pubsub = memory_zalloc(sizeof *pubsub);
    for (size_t kind = 0; kind < KINDS; kind++)
        pubsub->topics[kind].by_name.name_of = topic_name;
    return pubsub;
}

void pubsub_free(struct pubsub *pubsub) {
    for (size_t kind = 0; kind < KINDS; kind++)
        table_clear(&pubsub->topics[kind].by_name, NULL);
    memory_free(pubsub);
}

static struct subscription *find_subscription(const struct session *session,
                                              enum subscription_kind kind, struct bytes name) {
    if (!session->subscriber)
        return NULL;
    return table_get(&session->subscriber->subscriptions[kind].by_name, name);
}

bool pubsub_has_room(const struct session *session, enum subscription_kind kind,
                     const struct bytes *names, size_t count) {
    size_t total = session->subscriber ? session->subscriber->count : 0;
    size_t name_bytes = session->subscriber ? session->subscriber->name_bytes : 0;
    for (size_t i = 0; i < count; i++) {
        if (!find_subscription(session, kind, names[i])) {
            total++;
            name_bytes += names[i].size;
        }
    }
    return total <= MAX_SUBSCRIPTIONS && name_bytes <= MAX_SUBSCRIPTION_BYTES;
}

static struct topic *open_topic(struct directory *topics, struct bytes name, uint64_t hash) {
    struct topic *topic = table_find(&topics->by_name, name, hash);
    if (topic)
        return topic;
    topic = memory_zalloc(sizeof *topic + name.size);
    topic->name_size = name.size;
    bytes_put(topic->name, name);
    table_insert(&topics->by_name, topic, hash);
    chain_append(&topics->by_age, &topic->in_pubsub);
    return topic;
}

static struct subscriber *open_subscriber(struct session *session) {
    if (!session->subscriber) {
        session->subscriber = memory_zalloc(sizeof *session->subscriber);
        for (size_t kind = 0; kind < KINDS; kind++)
            session->subscriber->subscriptions[kind].by_name.name_of = subscription_name;
    }
    return session->subscriber;
}

void pubsub_observe(struct pubsub *pubsub, audience_observer *observer, void *context) {
    pubsub->observer = observer;
    pubsub->observer_context = context;
}

static void set_audience(const struct pubsub *pubsub, enum subscription_kind kind,
                         struct topic *topic, size_t count) {
    topic->subscription_count = count;
    if (pubsub->observer)
        pubsub->observer(pubsub->observer_context, kind, topic_name(topic), count);
}

void pubsub_subscribe(struct session *session, enum subscription_kind kind, struct bytes name) {
    if (find_subscription(session, kind, name))
        return;
    uint64_t hash = hash_bytes(name);
    struct topic *topic = open_topic(&session->service->pubsub->topics[kind], name, hash);
    struct subscription *subscription = memory_alloc(sizeof *subscription);
    *subscription = (struct subscription){.topic = topic, .session = session};
    chain_append(&topic->subscriptions, &subscription->in_topic);
    set_audience(session->service->pubsub, kind, topic, topic->subscription_count + 1);

    struct subscriber *subscriber = open_subscriber(session);
    table_insert(&subscriber->subscriptions[kind].by_name, subscription, hash);
    chain_append(&subscriber->subscriptions[kind].by_age, &subscription->in_subscriber);
    subscriber->count++;
    subscriber->name_bytes += name.size;
}

static size_t weight_of(const struct subscription *subscription) {
    return subscription->stands_in_for > 0 ? subscription->stands_in_for : 1;
}

void pubsub_stand_in(struct session *session, enum subscription_kind kind, struct bytes name,
                     size_t count) {
    if (count == 0) {
        pubsub_unsubscribe(session, kind, name);
        return;
    }
    pubsub_subscribe(session, kind, name);
    struct subscription *subscription = find_subscription(session, kind, name);
    subscription->topic->subscription_count += count - weight_of(subscription);
    subscription->stands_in_for = count;
}

static void leave_subscriber(struct subscription *subscription, enum subscription_kind kind,
                             uint64_t hash) {
    struct subscriber *subscriber = subscription->session->subscriber;
    table_remove(&subscriber->subscriptions[kind].by_name, subscription, hash);
    chain_remove(&subscriber->subscriptions[kind].by_age, &subscription->in_subscriber);
    subscriber->name_bytes -= subscription->topic->name_size;
    if (--subscriber->count > 0)
        return;
    for (size_t each = 0; each < KINDS; each++)
        table_clear(&subscriber->subscriptions[each].by_name, NULL);
    memory_free(subscriber);
    subscription->session->subscriber = NULL;
}

static void leave_topic(struct subscription *subscription, enum subscription_kind kind,
                        uint64_t hash) {
    struct pubsub *pubsub = subscription->session->service->pubsub;
    struct directory *topics = &pubsub->topics[kind];
    struct topic *topic = subscription->topic;
    chain_remove(&topic->subscriptions, &subscription->in_topic);
    set_audience(pubsub, kind, topic, topic->subscription_count - weight_of(subscription));
    if (topic->subscriptions.first)
        return;
    table_remove(&topics->by_name, topic, hash);
    chain_remove(&topics->by_age, &topic->in_pubsub);
    memory_free(topic);
}

void pubsub_unsubscribe(struct session *session, enum subscription_kind kind, struct bytes name) {
    struct subscription *subscription = find_subscription(session, kind, name);
    if (!subscription)
        return;
    uint64_t hash = hash_bytes(name);
    leave_subscriber(subscription, kind, hash);
    leave_topic(subscription, kind, hash);
    memory_free(subscription);
}

struct bytes pubsub_oldest(const struct session *session, enum subscription_kind kind) {
    struct link *first = session->subscriber->subscriptions[kind].by_age.first;
    return subscription_name(CONTAINER_OF(first, struct subscription, in_subscriber));
}

void pubsub_leave(struct session *session) {
    for (enum subscription_kind kind = SUBSCRIBED_CHANNEL; kind <= SUBSCRIBED_SHARD; kind++)
        while (pubsub_session_count(session, kind) > 0)
            pubsub_unsubscribe(session, kind, pubsub_oldest(session, kind));
}

size_t pubsub_session_count(const struct session *session, enum subscription_kind kind) {
    return session->subscriber ? session->subscriber->subscriptions[kind].by_name.count : 0;
}

size_t pubsub_count(const struct pubsub *pubsub, enum subscription_kind kind) {
    return pubsub->topics[kind].by_name.count;
}

bool pubsub_each_subscription(const struct session *session,
                              bool (*visit)(const struct session *session,
                                            enum subscription_kind kind, struct bytes name)) {
    for (size_t kind = 0; session->subscriber && kind < KINDS; kind++) {
        const struct chain *subscriptions = &session->subscriber->subscriptions[kind].by_age;
        CHAIN_EACH (subscription, subscriptions, struct subscription, in_subscriber) {
            if (!visit(session, (enum subscription_kind)kind, subscription_name(subscription)))
                return false;
        }
    }
    return true;
}

size_t pubsub_subscribers(const struct pubsub *pubsub, enum subscription_kind kind,
                          struct bytes name) {
    const struct topic *topic = table_get(&pubsub->topics[kind].by_name, name);
    return topic ? topic->subscription_count : 0;
}

size_t pubsub_audience(const struct pubsub *pubsub, enum subscription_kind kind,
                       struct bytes channel) {
    size_t copies = pubsub_subscribers(pubsub, kind, channel);
    if (kind == SUBSCRIBED_SHARD)
        return copies;
    CHAIN_EACH (pattern, &pubsub->topics[SUBSCRIBED_PATTERN].by_age, struct topic, in_pubsub)
        if (glob_match(topic_name(pattern), channel, false))
            copies += pattern->subscription_count;
    return copies;
}

void pubsub_each_name(const struct pubsub *pubsub, enum subscription_kind kind,
                      void (*visit)(void *context, struct bytes name), void *context) {
    CHAIN_EACH (topic, &pubsub->topics[kind].by_age, struct topic, in_pubsub)
        visit(context, topic_name(topic));
}

static void write_message(struct reply *reply, const struct topic *topic,
                          enum subscription_kind kind, const struct message *message) {
    static const char *const words[KINDS] = {"message", "pmessage", "smessage"};
    reply_push(reply, kind == SUBSCRIBED_PATTERN ? 4 : 3);
    reply_text(reply, words[kind]);
    if (kind == SUBSCRIBED_PATTERN)
        reply_bulk(reply, topic_name(topic));
    reply_bulk(reply, message->channel);
    reply_bulk(reply, message->text);
}

static void write_for_router(struct reply *reply, const struct topic *topic,
                             enum subscription_kind kind, const struct message *message) {
    reply_array(reply, 5);
    reply_integer(reply, clock_unix_microseconds());
    reply_integer(reply, kind);
    reply_bulk(reply, topic_name(topic));
    reply_bulk(reply, message->channel);
    reply_bulk(reply, message->text);
}

void pubsub_note_message(struct session *session) {
    const struct service *service = session->service;
    session->reveals = service->engine->records;
    if (service->host.on_output)
        service->host.on_output(service->host.context, session);
}

static void send_to_topic(const struct topic *topic, enum subscription_kind kind,
                          const struct message *message) {
    CHAIN_EACH (subscription, &topic->subscriptions, struct subscription, in_topic) {
        struct message own = *message;
        if (own.word)
            own.text = own.word(own.context, subscription->session);
        if (subscription->stands_in_for > 0)
            write_for_router(&subscription->session->reply, topic, kind, &own);
        else
            write_message(&subscription->session->reply, topic, kind, &own);
        pubsub_note_message(subscription->session);
    }
}

static void send_message(struct service *service, const struct message *message) {
    const struct directory *topics = service->pubsub->topics;
    const struct topic *exact = table_get(&topics[message->kind].by_name, message->channel);
    if (exact)
        send_to_topic(exact, message->kind, message);
    if (message->kind == SUBSCRIBED_SHARD)
        return;
    CHAIN_EACH (pattern, &topics[SUBSCRIBED_PATTERN].by_age, struct topic, in_pubsub)
        if (glob_match(topic_name(pattern), message->channel, false))
            send_to_topic(pattern, SUBSCRIBED_PATTERN, message);
}

void pubsub_pass_on(struct service *service, enum subscription_kind kind, struct bytes name,
                    struct bytes channel, struct bytes text) {
    const struct topic *topic = table_get(&service->pubsub->topics[kind].by_name, name);
    if (topic)
        send_to_topic(topic, kind, &(struct message){kind, channel, text});
}

void pubsub_publish(struct service *service, struct statement *statement,
                    enum subscription_kind kind, struct bytes channel, struct bytes message) {
    if (!statement) {
        send_message(service, &(struct message){kind, channel, message});
        return;
    }
    struct buffer *effects = statement_effects(statement);
    buffer_append_byte(effects, kind == SUBSCRIBED_SHARD);
    encode_string(effects, channel);
    encode_string(effects, message);
}

void pubsub_publish_to_each(struct service *service, struct bytes channel,
                            struct bytes (*word)(void *context, struct session *session),
                            void *context) {
    send_message(service,
                 &(struct message){SUBSCRIBED_CHANNEL, channel, .word = word, .context = context});
}

void pubsub_deliver(struct service *service, struct bytes effects) {
    struct decoder decoder = {effects};
    while (decoder.rest.size > 0) {
        struct message message = {0};
        message.kind = decode_byte(&decoder) ? SUBSCRIBED_SHARD : SUBSCRIBED_CHANNEL;
        message.channel = decode_string(&decoder);
        message.text = decode_string(&decoder);
        if (decoder.failed)
            return;
        send_message(service, &message);
    }
}
