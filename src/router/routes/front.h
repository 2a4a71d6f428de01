/* From a client's request to whatever answers it: the router's own server, the relay, or an errand.
 */
#pragma once

#include "router/links/router_state.h"

/* These are the functions of struct proxy. */
bool front_take(struct client *client, size_t argc, const struct bytes *argv, struct bytes text);
bool front_has_caught_up(struct client *client);

/* Ends the wait of all clients for the first map. */
void front_release_all(struct router *router);
