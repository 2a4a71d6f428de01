/* TXSPACE.NOTIFY. A registration lies with its space, and moves with that. One without a lease is
 * tied to a wire of its own, which the router closes when the client goes. */
#pragma once

#include "router/errands/steps.h"

routine route_notify, route_unnotify;

/* On each tick. If a registration has been lost with its partition, the client is closed, as a
 * server's restart would have done. */
void notices_tend(struct route *route);

/* Around a command that may change users: has the partitions drop the registrations that those
 * could no longer make. The second frees what the first returns. */
struct buffer notices_list_users(const struct router *router);
void notices_revoke(struct router *router, struct buffer *listed);

void notices_end(struct route *route);
