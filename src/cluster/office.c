/* Taking up the leadership, handing it over and losing it. */
#include "base/logger.h"
#include "cluster/state.h"
#include "txn/engine.h"

static void stand(struct cluster *cluster) {
    cluster->office = OFFICE_ELECTED;
    cluster->term = raft_current_term(&cluster->node.raft);
    cluster->successor = 0;
    (void)cluster_fence(cluster);
}

static void serve(struct cluster *cluster) {
    cluster->office = OFFICE_SERVING;
    cluster->replica.own_term = cluster->term;
    cluster->has_caught_up = true;
    engine_start(cluster->engine, &cluster->log.journal);
    logger_write(LOGGER_NOTICE, "This node leads, in term %llu", cluster->term);
}

static void resign(struct cluster *cluster, enum office next) {
    bool was_serving = cluster->office == OFFICE_SERVING;
    cluster->office = next;
    if (was_serving) {
        cluster->options.host.on_resign(cluster->options.host.context);
        engine_stop(cluster->engine);
    }
}

static void leave(struct cluster *cluster) {
    struct proposer *proposer = &cluster->proposer;
    struct replica *replica = &cluster->replica;
    if (replica->own_term) {
        logger_write(LOGGER_NOTICE, "This node no longer leads");
        cluster->log.durable = proposer->durable;
        cluster->options.host.on_doubt(cluster->options.host.context);
    }
    resign(cluster, OFFICE_NONE);
    if (replica->own_term && (replica->is_stale || proposer->sealed_bytes || proposer->batch.size))
        replica_discard(replica);
    replica->own_term = 0;
    cluster->successor = 0;
    proposer_give_up(proposer);
}

static void take_back(struct cluster *cluster) {
    logger_write(LOGGER_WARNING, "The handover failed: the successor did not take over in time");
    stand(cluster);
}

/* Raft would go ahead before the successor has all entries, and that one would then decline. */
static void transfer(struct cluster *cluster) {
    struct raft *raft = &cluster->node.raft;
    if (cluster_is_drained(cluster) &&
        members_progress(cluster, cluster->successor) == raft_last_index(raft)) {
        node_stir(&cluster->node);
        if (raft_transfer(raft, &cluster->transfer, cluster->successor, NULL) == 0)
            cluster->office = OFFICE_TRANSFERRING;
        else
            take_back(cluster);
    } else if (node_now(&cluster->node) >= cluster->handover_deadline) {
        take_back(cluster);
    }
}

static void announce_leader(struct cluster *cluster) {
    const struct address *leader = cluster_leader(cluster);
    if (!leader)
        return;
    cluster->has_caught_up |= raft_role(&cluster->node.raft) == RAFT_VOTER;
    if (address_equal(leader, &cluster->announced_leader))
        return;
    struct address before = cluster->announced_leader;
    cluster->announced_leader = *leader;
    if (cluster->office == OFFICE_NONE)
        logger_write(LOGGER_NOTICE, "The leader is %s", leader->text);
    cluster->options.host.on_new_leader(cluster->options.host.context, before.port ? &before : NULL,
                                        leader);
}

void office_update(struct cluster *cluster) {
    struct raft *raft = &cluster->node.raft;
    bool leads = raft_state(raft) == RAFT_LEADER;
    if (cluster->office != OFFICE_NONE && (!leads || raft_current_term(raft) != cluster->term))
        leave(cluster);
    if (cluster->office == OFFICE_NONE && leads)
        stand(cluster);
    if (cluster->office == OFFICE_ELECTED && cluster_is_drained(cluster) &&
        !cluster->replica.is_stale)
        serve(cluster);
    if (cluster->office == OFFICE_SERVING && cluster->successor) {
        cluster->handover_deadline = node_now(&cluster->node) + cluster->options.election_timeout;
        resign(cluster, OFFICE_DRAINING);
    }
    if (cluster->office == OFFICE_DRAINING)
        transfer(cluster);
    else if (cluster->office == OFFICE_TRANSFERRING && !raft_transferee(raft))
        take_back(cluster);
    announce_leader(cluster);
}

bool cluster_is_serving(const struct cluster *cluster) {
    return cluster->office == OFFICE_SERVING;
}

bool cluster_is_readable(const struct cluster *cluster) {
    return cluster->has_caught_up && !cluster->replica.own_term && !cluster->replica.is_stale;
}

/* An empty batch counts as a record, so that a reply can wait for it as for any other. */
uint64_t cluster_fence(struct cluster *cluster) {
    cluster->engine->records += proposer_want_batch(&cluster->proposer);
    return cluster->engine->records;
}

const struct address *cluster_leader(struct cluster *cluster) {
    if (cluster->office != OFFICE_NONE)
        return cluster_is_serving(cluster) ? &cluster->options.client_address : NULL;
    /* A node that was removed hears no more, and would name its last leader for ever. */
    if (raft_role(&cluster->node.raft) < 0)
        return NULL;
    raft_id id = 0;
    const char *address = NULL;
    raft_leader(&cluster->node.raft, &id, &address);
    const struct peer *peer = peers_find(&cluster->node.peers, id);
    return peer ? &peer->card.client_address : NULL;
}
