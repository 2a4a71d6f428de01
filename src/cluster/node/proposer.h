/* Gathers a leader's records into batches, gives those to the core, and counts what is committed.
 * One batch is under way at a time, and the records that come meanwhile share the next, unless they
 * fill it. */
#pragma once

#include "cluster/node/state.h"

void proposer_append(struct cluster *cluster, struct bytes record);

/* Gives the open batch to the core now. */
void proposer_seal(struct cluster *cluster);

/* Whether it is time for that. */
bool proposer_is_due(const struct cluster *cluster);

/* Takes note of the batches that are committed. */
void proposer_settle(struct cluster *cluster);

/* Forgets all that is not committed, and counts it as durable. */
void proposer_give_up(struct proposer *proposer);
