/* What a node makes of the cards that others show it: who is let in, and where their clients go. */
#pragma once

#include "cluster/handshake.h"
#include "cluster/identity.h"

struct peer {
    struct card card;
    int64_t met_at; /* steady milliseconds */
};

/* Nodes greet each other several times within this. */
enum { PEER_SILENCE_MILLISECONDS = 2000 };

static inline bool peer_is_recent(const struct peer *peer, int64_t now) {
    return peer && now - peer->met_at < PEER_SILENCE_MILLISECONDS;
}

struct peers {
    struct identity identity;
    struct directory *directory; /* where the identity is kept */
    struct address client_address;
    struct peer met[4 * MAX_MEMBERS]; /* the latest at each address; the oldest make way */
    int64_t next_warning_at;
    struct buffer failure; /* empty, or why this node must stop */
};

struct card peers_own_card(const struct peers *peers);

/* Judges the card of a node that has proved the secret, and remembers it if it is welcome. */
enum verdict peers_meet(struct peers *peers, const struct card *card, int64_t now);

/* Takes note that the node at `address` has turned this one away. */
void peers_take_refusal(struct peers *peers, const struct address *address, enum verdict verdict,
                        int64_t now);

/* Logs a line about a failed handshake, unless one was logged a moment ago. */
void peers_warn(struct peers *peers, int64_t now, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Each gives NULL if no such node was met in this run. */
const struct peer *peers_find(const struct peers *peers, uint64_t id);
const struct peer *peers_find_at(const struct peers *peers, const struct address *address);
