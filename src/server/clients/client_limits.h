/* What a client may hold, and for how long. Those that pass a limit are marked to be closed. */
#pragma once

#include "server/clients/client.h"

/* Makes the session's reply writer stop at the hard output limit. */
void client_set_reply_limit(struct client *client);

/* Logs that it is closed for passing that directive's limit. */
void client_warn_of_closing(const struct client *client, const char *directive);

void client_enforce_input_limit(struct client *client);
void client_enforce_output_limit(struct client *client);

/* maxmemory-clients, for a client that has just got output. One PUBLISH or one turn can fill any
 * number of buffers, so if it holds more than the average, its output is freed at once. */
void client_enforce_memory_limit(struct client *client);

/* The same at the end of a turn: the clients that hold most go first. */
void clients_enforce_memory_limit(struct server *server);

/* The limits that go by time. Call it about once a second. */
void clients_sweep(struct server *server);
