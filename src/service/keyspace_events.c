#include "service/keyspace_events.h"

#include "service/call.h"
#include "service/pubsub.h"
#include "service/service_state.h"

enum {
    /* Modules have no events here, but their letter can be set and read back. */
    EVENT_MODULE = EVENT_STREAM << 1,
    TO_KEY_CHANNELS = EVENT_STREAM << 2,
    TO_EVENT_CHANNELS = EVENT_STREAM << 3,
    EVENTS_USUAL = EVENT_GENERIC | EVENT_STRING | EVENT_LIST | EVENT_SET | EVENT_HASH | EVENT_ZSET |
                   EVENT_EXPIRED | EVENT_EVICTED | EVENT_STREAM | EVENT_MODULE,
};

/* In the order in which they are shown. */
static const struct {
    char letter;
    unsigned events;
} meanings[] = {
    {'A', EVENTS_USUAL},    {'g', EVENT_GENERIC},     {'$', EVENT_STRING},   {'l', EVENT_LIST},
    {'s', EVENT_SET},       {'h', EVENT_HASH},        {'z', EVENT_ZSET},     {'x', EVENT_EXPIRED},
    {'e', EVENT_EVICTED},   {'t', EVENT_STREAM},      {'d', EVENT_MODULE},   {'n', EVENT_NEW_KEY},
    {'K', TO_KEY_CHANNELS}, {'E', TO_EVENT_CHANNELS}, {'m', EVENT_KEY_MISS},
};

static void publish_about(struct service *service, struct statement *statement, const char *prefix,
                          int database, struct bytes subject, struct bytes message) {
    struct buffer channel = {0};
    buffer_printf(&channel, "__%s@%d__:", prefix, database);
    buffer_append(&channel, subject);
    pubsub_publish(service, statement, SUBSCRIBED_CHANNEL, buffer_bytes(&channel), message);
    buffer_free(&channel);
}

static void publish_event(struct service *service, struct statement *statement, int database,
                          const char *event, struct bytes key) {
    if (service->options.keyspace_events & TO_KEY_CHANNELS)
        publish_about(service, statement, "keyspace", database, key, bytes_of(event));
    if (service->options.keyspace_events & TO_EVENT_CHANNELS)
        publish_about(service, statement, "keyevent", database, bytes_of(event), key);
}

void call_notify_in(struct call *call, int database, enum event_class class, const char *event,
                    struct bytes key) {
    if (call->service->options.keyspace_events & class)
        publish_event(call->service, call->statement, database, event, key);
}

void call_notify(struct call *call, enum event_class class, const char *event, struct bytes key) {
    call_notify_in(call, call->database, class, event, key);
}

void keyspace_event(struct service *service, int database, enum event_class class,
                    const char *event, struct bytes key) {
    if (service->options.keyspace_events & class)
        publish_event(service, NULL, database, event, key);
}

static unsigned meaning_of(char letter) {
    for (size_t i = 0; i < COUNT_OF(meanings); i++)
        if (meanings[i].letter == letter)
            return meanings[i].events;
    return 0;
}

bool keyspace_events_parse(struct bytes letters, unsigned *events) {
    unsigned parsed = 0;
    for (size_t i = 0; i < letters.size; i++) {
        unsigned meaning = meaning_of(letters.data[i]);
        if (!meaning)
            return false;
        parsed |= meaning;
    }
    *events = parsed;
    return true;
}

void keyspace_events_format(unsigned events, struct buffer *letters) {
    for (size_t i = 0; i < COUNT_OF(meanings); i++) {
        if ((events & meanings[i].events) == meanings[i].events) {
            buffer_append_byte(letters, meanings[i].letter);
            events &= ~meanings[i].events;
        }
    }
}
