#include "commands/peek.h"

#include "commands/keyspace_events.h"
#include "commands/service.h"

const struct object *call_peek(struct call *call, struct bytes key) {
    const struct object *object = keys_find(call->statement, call->database, key);
    if (object) {
        call->service->stats.keyspace_hits++;
    } else {
        call->service->stats.keyspace_misses++;
        call_notify(call, EVENT_KEY_MISS, "keymiss", key);
    }
    return object;
}
