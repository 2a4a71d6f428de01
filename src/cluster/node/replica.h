/* Raft's state machine: keeps a stopped engine in step with what is committed, a slice at a time.
 */
#pragma once

#include "cluster/node/state.h"

/* Empties the stopped engine, and has it loaded anew from the snapshot and the log. */
void replica_reload(struct cluster *cluster);

void replica_work(struct cluster *cluster);
bool replica_is_due(const struct cluster *cluster);

void replica_free(struct replica *replica);
