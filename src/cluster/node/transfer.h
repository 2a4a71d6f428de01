/* Gets the leader's snapshot to a follower. The core's InstallSnapshot is only an offer, which may
 * repeat. The follower fetches the stream piece by piece, no faster than it can write it, while
 * heartbeats go on. Its core hears of the snapshot only when that is on disk. */
#pragma once

#include "cluster/node/state.h"

/* For a leader. */
void transfer_take_fetch(struct cluster *cluster, struct peer *peer, const struct message *fetch);
bool transfer_is_fetching(const struct cluster *cluster, const struct peer *peer);

/* For a follower. */
void transfer_take_offer(struct cluster *cluster, const struct peer *peer,
                         const struct message *offer);
void transfer_take_piece(struct cluster *cluster, const struct message *piece);
void transfer_work(struct cluster *cluster);
