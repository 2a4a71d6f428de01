/* A node in a real process: its directory, its sockets, the system's clock and entropy. */
#pragma once

#include "cluster/links.h"

/* Opens the node in `path`, which is made, seeded or migrated if need be. Closing its log closes
 * all. `engine` is new and has its time set. NULL, with the cause logged, if the server must not
 * start. */
struct cluster *runtime_open(struct engine *engine, const char *path,
                             const struct cluster_options *options,
                             const struct links_options *network);
