/* How a node comes to belong to a group.
 *
 *   1. A node draws its id when its directory is made, and a group when it is founded. Nodes of
 *      different groups exchange nothing but greetings.
 *   2. Once a majority of the founders is blank and has met, the one with the least address writes
 *      the *charter*: entry 1, which has the ids of those present and vacant seats for the others.
 *      Nobody founds who has seen a founder that belongs to a group.
 *   3. Only a leader fills a vacant seat, by a change of members. So a founder that has lost its
 *      directory never passes for one that has yet to start.
 *   4. A node without *history*, that is with nothing from any leader, has acknowledged nothing. So
 *      it may give its group up for a rival that was founded at the same time. It keeps its term
 *      and its vote. */
#pragma once

#include "cluster/node/state.h"

/* A digest of the founders if this node may be one, or else 0. */
uint64_t founding_digest(const struct cluster_options *options);

bool founding_has_history(const struct cluster *cluster);

/* Founds a group, if this node is the one to do so and the time has come. */
void founding_consider(struct cluster *cluster);

/* Acts on a peer's latest card. */
void founding_meet(struct cluster *cluster, const struct peer *peer, struct bytes charter);

/* Why this blank founder cannot found a group with the peer, or NULL. */
const char *founding_obstacle(const struct cluster *cluster, const struct peer *peer);

/* For a node without history. The group may be 0, and the charter empty. */
void founding_join(struct cluster *cluster, uint64_t group, struct bytes charter);

/* Before the core starts: makes the node the only member of a new group. */
bool founding_secede(struct cluster *cluster);
