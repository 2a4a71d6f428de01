/* Serving the other clients from within a script that is busy. The event loop cannot be entered
 * twice, so their sockets are tried one by one. Nothing that they may do touches data or locks. */
#pragma once

#include "server/clients/client.h"

/* The host's `on_busy`. */
bool busy_serve_clients(void *context);

/* Whether a request has to wait for the script's end, as BUSY would be no true answer to it. */
bool busy_holds_back(struct bytes name);
