/* A node's first start. */
#pragma once

#include "base/file.h"
#include "cluster/cluster.h"

/* Makes the directory `path`, which is "raft" in `home`, whole or not at all. If `home` has a
 * single server's data, the group starts out with that, and `engine` is used to read it. False,
 * with the cause logged, if the server must not start. */
bool found_node(struct directory *home, const char *path, struct engine *engine,
                const struct cluster_options *options);
