#include "cluster/node/office.h"

#include "base/logger.h"
#include "cluster/node/configuration.h"
#include "cluster/node/consensus.h"
#include "cluster/node/health.h"
#include "cluster/node/peers.h"
#include "cluster/node/proposer.h"
#include "cluster/node/reads.h"
#include "cluster/node/replica.h"
#include "txn/engine.h"

#include <inttypes.h>

enum { CLOSING_TIMEOUTS = 3, TIMEOUTS_BETWEEN_ABDICATIONS = 10 };

static void stand(struct cluster *cluster) {
    cluster->office = OFFICE_ELECTED;
    cluster->term = cluster->raft.current_term;
    cluster->successor = 0;
    for (size_t i = 0; i < cluster->peer_count; i++) {
        cluster->peers[i].lacks_entries = false;
        cluster->peers[i].caught_up_at = cluster->now;
    }
    (void)cluster_barrier(cluster);
}

static bool can_serve(const struct cluster *cluster) {
    return cluster_is_drained(cluster) && !cluster->replica.is_loading &&
           cluster->replica.applied_index >= cluster->proposer.last_index;
}

static void serve(struct cluster *cluster) {
    cluster->office = OFFICE_SERVING;
    cluster->replica.own_term = cluster->term;
    cluster->replica.readable_from = 0;
    engine_start(cluster->engine, &cluster->log.journal);
    logger_write(LOGGER_NOTICE, "This node leads, in term %" PRIu64, cluster->term);
}

static void resign(struct cluster *cluster, enum office next) {
    bool was_serving = cluster->office == OFFICE_SERVING;
    cluster->office = next;
    if (was_serving) {
        cluster->options.host.on_resign(cluster->options.host.context);
        engine_stop(cluster->engine);
    }
}

/* A prepared transaction has its shared locks only where it was prepared, and there they would
 * stand in the way of the next leader's commits. */
static bool differs_from_replica(const struct cluster *cluster) {
    return cluster->proposer.durable < cluster->proposer.records ||
           cluster->engine->prepared_count > 0;
}

static void drop_doubtful_replies(struct cluster *cluster) {
    cluster->log.durable = cluster->proposer.durable;
    cluster->log.confirmed = cluster->rounds.confirmed;
    cluster->options.host.on_doubt(cluster->options.host.context);
}

static void leave(struct cluster *cluster) {
    struct proposer *proposer = &cluster->proposer;
    struct replica *replica = &cluster->replica;
    if (replica->own_term) {
        logger_write(LOGGER_NOTICE, "This node no longer leads");
        drop_doubtful_replies(cluster);
    }
    resign(cluster, OFFICE_NONE);
    if (replica->own_term && differs_from_replica(cluster)) {
        logger_write(LOGGER_NOTICE, "Undoing what may not have been replicated");
        replica_reload(cluster);
    }
    replica->own_term = 0;
    cluster->successor = 0;
    proposer_give_up(proposer);
    reads_give_up(cluster);
}

static void take_back(struct cluster *cluster) {
    logger_write(LOGGER_WARNING, "The handover failed: the successor did not take over in time");
    stand(cluster);
}

/* The core would go ahead before the successor has all entries, and that one would then decline. */
static bool is_successor_ready(const struct cluster *cluster) {
    return cluster_is_drained(cluster) &&
           consensus_match_index(cluster, cluster->successor) == cluster_last_index(cluster);
}

static void transfer(struct cluster *cluster) {
    cluster->office = OFFICE_TRANSFERRING;
    (void)consensus_step(
        cluster, &(struct raft_event){.type = RAFT_TRANSFER, .transfer = {cluster->successor}});
}

static bool is_transfer_over(const struct cluster *cluster) {
    return !raft_transferee(&cluster->raft);
}

/* A group need not refuse writes for one full disk. */
static void abdicate_if_full(struct cluster *cluster) {
    if (health_room(cluster) == ROOM_ENOUGH || cluster->now < cluster->next_abdication_at ||
        cluster_hand_over(cluster, NULL) != NULL)
        return;
    cluster->next_abdication_at =
        cluster->now + (int64_t)TIMEOUTS_BETWEEN_ABDICATIONS * cluster->options.election_timeout;
}

static void announce_leader(struct cluster *cluster) {
    const struct endpoint *leader = cluster_leader(cluster);
    if (!leader || address_equal(&leader->address, &cluster->announced_leader.address))
        return;
    struct endpoint before = cluster->announced_leader;
    cluster->announced_leader = *leader;
    if (cluster->office == OFFICE_NONE)
        logger_write(LOGGER_NOTICE, "The leader is %s", leader->address.text);
    cluster->options.host.on_new_leader(cluster->options.host.context,
                                        before.address.port ? &before : NULL, leader);
}

void office_update(struct cluster *cluster) {
    proposer_settle(cluster);
    if (cluster->office != OFFICE_NONE && !cluster_leads_in(cluster, cluster->term))
        leave(cluster);
    if (cluster->office == OFFICE_NONE && cluster->raft.state == RAFT_LEADER)
        stand(cluster);
    if (cluster->office == OFFICE_ELECTED && can_serve(cluster))
        serve(cluster);
    if (cluster->office == OFFICE_SERVING)
        abdicate_if_full(cluster);
    if (cluster->office == OFFICE_SERVING && cluster->successor) {
        cluster->handover_deadline = cluster->now + cluster->options.election_timeout;
        resign(cluster, OFFICE_DRAINING);
    }
    if (cluster->office == OFFICE_DRAINING && is_successor_ready(cluster))
        transfer(cluster);
    else if (cluster->office == OFFICE_DRAINING
                 ? cluster->now >= cluster->handover_deadline
                 : cluster->office == OFFICE_TRANSFERRING && is_transfer_over(cluster))
        take_back(cluster);
    announce_leader(cluster);
}

/* Runs Raft, and nothing else, until `is_done`, the end of the leadership or a deadline. */
static bool linger(struct cluster *cluster, bool (*is_done)(const struct cluster *cluster)) {
    struct environment *environment = cluster->environment;
    int64_t deadline = cluster->now + (int64_t)CLOSING_TIMEOUTS * cluster->options.election_timeout;
    for (;;) {
        proposer_seal(cluster);
        consensus_advance(cluster);
        reads_advance(cluster);
        proposer_settle(cluster);
        environment->flush(environment);
        if (is_done(cluster))
            return true;
        if (!cluster_leads_in(cluster, cluster->term) || cluster->log.failure ||
            cluster->now >= deadline || !environment->wait(environment, 1))
            return false;
        cluster_read_clock(cluster);
    }
}

bool office_close(struct cluster *cluster) {
    if (!cluster->replica.own_term)
        return true;
    if (!linger(cluster, cluster_is_drained)) {
        drop_doubtful_replies(cluster);
        return cluster->proposer.durable == cluster->proposer.records;
    }
    if (!cluster_leads_in(cluster, cluster->term) ||
        (!cluster->successor && cluster_hand_over(cluster, NULL) != NULL))
        return true;
    if (is_transfer_over(cluster) && linger(cluster, is_successor_ready) &&
        cluster_leads_in(cluster, cluster->term))
        transfer(cluster);
    (void)linger(cluster, is_transfer_over);
    return true;
}

bool cluster_is_serving(const struct cluster *cluster) {
    return cluster->office == OFFICE_SERVING;
}

const struct endpoint *cluster_leader(struct cluster *cluster) {
    if (cluster->office != OFFICE_NONE)
        return cluster_is_serving(cluster) ? &cluster->options.clients : NULL;
    if (!consensus_hears_leader(cluster, 2) ||
        !configuration_find(&cluster->raft.configuration, cluster->identity.id))
        return NULL;
    const struct peer *peer = peers_find(cluster, cluster->leader.id);
    return peer ? &peer->card.clients : NULL;
}
