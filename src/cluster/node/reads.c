#include "cluster/node/reads.h"

#include "cluster/node/configuration.h"
#include "cluster/node/peers.h"

/* A round goes first to as few voters as make a majority, and after this long to all. */
enum { PATIENCE_MILLISECONDS = 2 };

uint64_t cluster_fence(struct cluster *cluster) {
    cluster->rounds.asked = cluster->rounds.sent + 1;
    return cluster->rounds.asked;
}

static struct peer *other_voter(struct cluster *cluster, unsigned position) {
    const struct raft_server *server = &cluster->raft.configuration.servers[position];
    return server->role == RAFT_VOTER ? peers_find(cluster, server->id) : NULL;
}

static size_t count_answers(struct cluster *cluster, uint64_t round) {
    size_t answers = 1;
    for (unsigned i = 0; i < cluster->raft.configuration.n; i++) {
        const struct peer *peer = other_voter(cluster, i);
        answers += peer && peer->round >= round;
    }
    return answers;
}

static size_t majority(const struct cluster *cluster) {
    return configuration_voters(&cluster->raft.configuration) / 2 + 1;
}

static void tally(struct cluster *cluster) {
    struct read_rounds *rounds = &cluster->rounds;
    if (rounds->confirmed < rounds->sent &&
        count_answers(cluster, rounds->sent) >= majority(cluster)) {
        rounds->confirmed = rounds->sent;
        cluster->is_stirred = true;
    }
}

/* Pings those whose latest answer was to a round from `least` on, but not to this one. */
static void ping(struct cluster *cluster, uint64_t least, size_t most) {
    struct message message = {MESSAGE_PING, .term = cluster->term, .round = cluster->rounds.sent};
    for (unsigned i = 0; i < cluster->raft.configuration.n && most > 0; i++) {
        const struct peer *peer = other_voter(cluster, i);
        if (peer && peer->round >= least && peer->round < message.round) {
            message.to = peer->id;
            peers_send(cluster, peer->address.text, &message);
            most--;
        }
    }
    tally(cluster);
}

void reads_advance(struct cluster *cluster) {
    struct read_rounds *rounds = &cluster->rounds;
    if (cluster->now < reads_deadline(cluster))
        return;
    if (rounds->confirmed < rounds->sent) {
        rounds->repeat_at = cluster->now + cluster->raft.heartbeat_timeout;
        ping(cluster, 0, MAX_MEMBERS);
        return;
    }
    uint64_t latest = rounds->sent++;
    rounds->repeat_at = cluster->now + PATIENCE_MILLISECONDS;
    bool were_enough = count_answers(cluster, latest) >= majority(cluster);
    ping(cluster, were_enough ? latest : 0, were_enough ? majority(cluster) - 1 : MAX_MEMBERS);
}

int64_t reads_deadline(const struct cluster *cluster) {
    const struct read_rounds *rounds = &cluster->rounds;
    if (rounds->confirmed == rounds->asked || !cluster_leads_in(cluster, cluster->term))
        return INT64_MAX;
    return rounds->confirmed < rounds->sent ? rounds->repeat_at : 0;
}

void reads_take_ping(struct cluster *cluster, const struct peer *peer, const struct message *ping) {
    if (cluster->raft.current_term <= ping->term)
        peers_send(cluster, peer->address.text,
                   &(struct message){MESSAGE_PONG, .to = peer->id, .term = ping->term,
                                     .round = ping->round});
}

void reads_take_pong(struct cluster *cluster, struct peer *peer, const struct message *pong) {
    if (pong->term != cluster->term || !cluster_leads_in(cluster, pong->term) ||
        pong->round <= peer->round || pong->round > cluster->rounds.sent)
        return;
    peer->round = pong->round;
    tally(cluster);
}

void reads_give_up(struct cluster *cluster) {
    cluster->rounds.confirmed = cluster->rounds.sent = cluster->rounds.asked;
}
