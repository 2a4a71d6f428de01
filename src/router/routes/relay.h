/* The fast path: a request that one partition can answer by itself goes there as it came, and its
 * reply comes back as it is.
 *
 * A client may have many such requests under way, but only to one partition at a time: a command
 * must not run before one in front of it that waits, nor be seen before it. Plain reads are the
 * exception (router/routes/volley.h). Requests are kept until they have their replies. If they turn
 * out not to have run, they go back into the client's input. */
#pragma once

#include "router/errands/order.h"
#include "router/errands/route.h"

static inline bool relay_is_idle(const struct route *route) {
    return route->relayed_count == 0;
}

/* False if it cannot be done now. `text` is the request, or empty; `txn` is the transaction that it
 * is part of, or 0. */
bool relay_send(struct route *route, struct remote *remote, const struct order *order,
                struct bytes text, uint64_t txn);

/* As `on_news` of a client's route. */
void relay_take_news(struct wire *wire);
