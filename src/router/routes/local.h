/* Requests that the router's own server answers, and errors of the router's own. */
#pragma once

#include "router/errands/errand.h"
#include "router/errands/order.h"

/* The route has a client, and is owed no reply. */
void route_run_locally(struct route *route, size_t argc, const struct bytes *argv);

/* Has an error fail the transactions that the request may have been meant for. `command` is NULL if
 * it is unknown. */
void route_fail_txns(struct route *route, const struct command *command, size_t argc,
                     const struct bytes *argv, struct bytes error);

/* As route_run_locally, but it returns the reply. It ends a MULTI. */
struct bytes errand_run_locally(struct errand *errand, const struct order *order);
