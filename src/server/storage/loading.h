/* Serving while the data is being loaded, as Redis does: commands about the connection and the
 * server work, and the rest get LOADING.
 *
 * Loading is one long call, which gives the clients short turns through base/progress.h. A request
 * to stop ends the process from within that call. The files are safe at any moment, as after a
 * crash, and no client has been told of any data. */
#pragma once

#include "server/state/server_state.h"

/* `load` is given a copy of the settings, since CONFIG SET may replace the server's meanwhile.
 * Returns what it returns. */
bool loading_run(struct server *server,
                 bool (*load)(struct server *server, const struct config *config));
