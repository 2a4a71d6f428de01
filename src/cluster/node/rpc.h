/* Raft's own messages, between the core and the network. */
#pragma once

#include "cluster/node/state.h"

/* Sends what the core has asked for. */
void rpc_send(struct cluster *cluster, struct raft_message *message);

/* For a leader: sends the `count` entries after `prev_index`, or what the peer can take of them. */
void rpc_send_entries(struct cluster *cluster, const struct peer *peer, uint64_t prev_index,
                      uint64_t count);
void rpc_offer_snapshot(struct cluster *cluster, const struct peer *peer);

void rpc_receive(struct cluster *cluster, struct peer *peer, const struct message *message);
