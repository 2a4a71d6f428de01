/* Who is in the group, and changes to that. The rest of its functions are in cluster.h. */
#pragma once

#include "cluster/node/state.h"

/* For a node that is serving: seats a founder that has come late, or gives a vote to a learner that
 * has caught up. */
void members_tend(struct cluster *cluster);

/* Whether so many voters are short of room that the rest are no majority. */
bool members_lack_room(struct cluster *cluster);
