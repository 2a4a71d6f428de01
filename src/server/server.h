/* Starting and stopping a server. */
#pragma once

#include "server/state/server_state.h"

/* Takes over `config`, recovers the data and begins to listen. Returns NULL, with the cause logged,
 * if it cannot. */
struct server *server_open(struct config *config, const char *config_file);

/* Makes all commits durable and frees the server. False, with the cause logged, if it failed. */
bool server_close(struct server *server);
