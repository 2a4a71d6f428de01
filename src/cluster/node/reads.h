/* Confirms reads without an entry and without clocks. The leader pings the voters with its term and
 * a round, and each answers unless it knows a higher term. So once a majority has answered, no
 * other leader had committed anything when the round began. The leader serves only after an entry
 * of its own is committed, so its engine has all that earlier leaders did commit.
 *
 * One round is under way at a time, and the reads that come meanwhile share the next. */
#pragma once

#include "cluster/node/state.h"

/* Begins the next round, or repeats one that has had no answer. */
void reads_advance(struct cluster *cluster);
int64_t reads_deadline(const struct cluster *cluster);

void reads_take_ping(struct cluster *cluster, const struct peer *peer, const struct message *ping);
void reads_take_pong(struct cluster *cluster, struct peer *peer, const struct message *pong);

/* The leadership is over, and nobody waits for its rounds any more. */
void reads_give_up(struct cluster *cluster);
