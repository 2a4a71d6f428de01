/* Redis's keyspace notifications, sent at commit. */
#pragma once

#include "base/buffer.h"

struct call;
struct service;

enum event_class {
    EVENT_GENERIC = 1 << 0,
    EVENT_STRING = 1 << 1,
    EVENT_LIST = 1 << 2,
    EVENT_SET = 1 << 3,
    EVENT_HASH = 1 << 4,
    EVENT_ZSET = 1 << 5,
    EVENT_EXPIRED = 1 << 6,
    EVENT_EVICTED = 1 << 7,
    EVENT_KEY_MISS = 1 << 8,
    EVENT_NEW_KEY = 1 << 9,
    EVENT_STREAM = 1 << 10,
};

/* An event of the running command: in its own database, or in another. */
void call_notify(struct call *call, enum event_class class, const char *event, struct bytes key);
void call_notify_in(struct call *call, int database, enum event_class class, const char *event,
                    struct bytes key);

/* An event that is committed already. */
void keyspace_event(struct service *service, int database, enum event_class class,
                    const char *event, struct bytes key);

/* The letters of notify-keyspace-events. */
bool keyspace_events_parse(struct bytes letters, unsigned *events);
void keyspace_events_format(unsigned events, struct buffer *letters);
