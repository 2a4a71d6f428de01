/* Decides when to take a snapshot of the engine, takes it in slices, and compacts the log.
 *
 * A leader's engine is ahead of the group, so its snapshot is of the last entry in its log, and is
 * published only once that entry is committed. */
#pragma once

#include "cluster/node/state.h"

void own_snapshot_work(struct cluster *cluster);

/* When own_snapshot_work is next due although nothing happens, or INT64_MAX. */
int64_t own_snapshot_deadline(const struct cluster *cluster);

/* Gives up one in progress, or completes it if it is being published. */
void own_snapshot_cancel(struct cluster *cluster);
