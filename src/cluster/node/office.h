/* Taking up the leadership, handing it over and losing it. */
#pragma once

#include "cluster/node/state.h"

/* Follows the core into and out of the leadership. */
void office_update(struct cluster *cluster);

/* For a node that is closing, whose engine is stopped. Waits a little for the last commits, and
 * then hands over, which spares the group an election timeout. False if some stay in doubt. */
bool office_close(struct cluster *cluster);
