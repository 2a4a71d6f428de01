#include "service/outbox.h"

#include "service/keyspace_events.h"
#include "service/pubsub.h"

/* One commit makes a message for each pair of an entry and a registration. */
enum { MOST_MESSAGE_BYTES = 128 << 20 };

/* Each item is its kind, a number and two strings. */
enum item_kind { ITEM_EFFECTS, ITEM_MESSAGE, ITEM_KEY_EVENT };

static void add(struct service *service, enum item_kind kind, int database, struct bytes first,
                struct bytes second) {
    encode_varint(&service->outbox, kind);
    encode_varint(&service->outbox, (uint64_t)database);
    encode_string(&service->outbox, first);
    encode_string(&service->outbox, second);
}

void outbox_add_effects(struct service *service, struct bytes effects) {
    add(service, ITEM_EFFECTS, 0, effects, BYTES(""));
}

bool outbox_wants_message(const struct service *service, struct bytes channel) {
    return service->outbox.size < MOST_MESSAGE_BYTES &&
           pubsub_audience(service->pubsub, SUBSCRIBED_CHANNEL, channel) > 0;
}

void outbox_add_message(struct service *service, struct bytes channel, struct bytes message) {
    add(service, ITEM_MESSAGE, 0, channel, message);
}

void outbox_add_key_event(struct service *service, int database, struct bytes key,
                          enum key_event event) {
    char code = (char)event;
    if (service->options.keyspace_events != 0)
        add(service, ITEM_KEY_EVENT, database, key, (struct bytes){&code, 1});
}

static void send_key_event(struct service *service, int database, struct bytes key,
                           enum key_event event) {
    if (event == KEY_EXPIRED)
        keyspace_event(service, database, EVENT_EXPIRED, "expired", key);
    else if (event == KEY_EVICTED)
        keyspace_event(service, database, EVENT_EVICTED, "evicted", key);
    else
        keyspace_event(service, database, EVENT_HASH, "hexpired", key);
    if (event == KEY_LAST_FIELDS_EXPIRED)
        keyspace_event(service, database, EVENT_GENERIC, "del", key);
}

void outbox_send(struct service *service) {
    struct decoder items = {buffer_bytes(&service->outbox)};
    while (items.rest.size > 0) {
        uint64_t kind = decode_varint(&items);
        int database = (int)decode_varint(&items);
        struct bytes first = decode_string(&items);
        struct bytes second = decode_string(&items);
        if (kind == ITEM_EFFECTS)
            pubsub_deliver(service, first);
        else if (kind == ITEM_MESSAGE)
            pubsub_publish(service, NULL, SUBSCRIBED_CHANNEL, first, second);
        else
            send_key_event(service, database, first, (enum key_event)second.data[0]);
    }
    buffer_reset(&service->outbox);
}
