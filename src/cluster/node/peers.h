/* The other nodes: greeting them, judging their cards, and sending to them. */
#pragma once

#include "cluster/node/state.h"

/* Nodes greet each other several times within this. */
enum { PEER_SILENCE_MILLISECONDS = 2000 };

static inline bool peer_is_recent(const struct cluster *cluster, const struct peer *peer) {
    return peer && peer->id && cluster->now - peer->heard_at < PEER_SILENCE_MILLISECONDS;
}

/* NULL unless such a node has been heard from in this run, and was welcome. */
struct peer *peers_find(struct cluster *cluster, uint64_t id);

/* Whatever is known of an address, or NULL. */
struct peer *peers_find_at(struct cluster *cluster, const char *address);

/* The same, and makes it if need be. */
struct peer *peers_place(struct cluster *cluster, const struct address *address);

/* Fills in the group and the sender. A node that could not store its promises only greets. */
void peers_send(struct cluster *cluster, const char *address, struct message *message);

/* Greets the others, if it is time or there is news. */
void peers_greet(struct cluster *cluster);
void peers_greet_one(struct cluster *cluster, const struct address *address);
bool peers_is_greeted(const struct cluster *cluster, const struct peer *peer);

void peers_take_hello(struct cluster *cluster, const struct message *hello);

/* The sender of any other message, or NULL if the message is to be ignored. */
struct peer *peers_admit(struct cluster *cluster, const struct message *message);
