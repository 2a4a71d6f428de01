/* Recovers a node from its directory. */
#pragma once

#include "cluster/node/state.h"

/* Loads the snapshot into the engine, opens the log and starts the core. False, with the cause
 * logged, if the node must not start. */
bool start_node(struct cluster *cluster, struct directory *directory);
