/* Pub/Sub. The router's own server keeps its clients' subscriptions. Each partition is told how
 * many listen to each name, on a wire called a feed, and sends a message there once for all of
 * them. So any partition can publish, and knows every router's listeners.
 *
 * A client's replies are held until the partitions in reach know of its changes. */
#pragma once

#include "router/links/wire.h"

void feeds_open(struct router *router);

/* The router has no connections and no clients. */
void feeds_close(struct router *router);

/* In each turn of the loop. */
void feeds_work(struct router *router);

/* Gives the listeners all messages that have come. */
void feeds_deliver_all(struct router *router);

/* The partition for PUBLISH. It is the same one for all, which keeps messages in order. */
struct remote *feeds_hub(struct router *router);
