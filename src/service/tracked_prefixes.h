/* For client-side caching with BCAST: who listens to which prefixes, and which keys under each have
 * changed. A change costs one lookup for each length of prefix, however many prefixes there are. */
#pragma once

#include "base/chain.h"
#include "base/table.h"

struct tracker;

enum { LONGEST_PREFIX = 1024, MOST_PREFIXES = 1024 /* of one listener */ };

/* Zeroed but for the tracker, it listens to nothing. */
struct prefix_listener {
    struct tracker *tracker;
    struct chain interests; /* by prefix, in the order of bytes */
    size_t count;
};

struct tracked_prefixes {
    struct table prefixes;
    struct chain lengths; /* those in use, shortest first */
    struct chain changed; /* prefixes whose listeners are yet to be told */
};

void tracked_prefixes_init(struct tracked_prefixes *tracked);

/* All listeners have left first. */
void tracked_prefixes_free(struct tracked_prefixes *tracked);

/* Does nothing if it listens to that already. */
void tracked_prefixes_listen(struct tracked_prefixes *tracked, struct prefix_listener *listener,
                             struct bytes prefix);
void tracked_prefixes_leave(struct tracked_prefixes *tracked, struct prefix_listener *listener);

/* Fills `prefixes`, which has room for the listener's count. */
void prefix_listener_list(const struct prefix_listener *listener, struct bytes *prefixes);

bool prefix_listener_covers(const struct prefix_listener *listener, struct bytes key);

/* The listener `spared`, which may be NULL, is not told of this change. */
void tracked_prefixes_change(struct tracked_prefixes *tracked, struct bytes key,
                             const struct prefix_listener *spared);

/* Tells each listener, for each of its prefixes, the keys that have changed: once each, in order.
 */
typedef void prefix_teller(struct tracker *tracker, const struct bytes *keys, size_t count);
void tracked_prefixes_drain(struct tracked_prefixes *tracked, prefix_teller *tell);
