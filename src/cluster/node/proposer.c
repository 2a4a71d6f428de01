#include "cluster/node/proposer.h"

#include "cluster/node/consensus.h"
#include "txn/engine.h"

struct proposal {
    struct link link;
    uint64_t index; /* of its last entry */
    uint64_t records;
    size_t size;
    int64_t proposed_at; /* microseconds */
};

void proposer_append(struct cluster *cluster, struct bytes record) {
    struct proposer *proposer = &cluster->proposer;
    if (proposer->batch.size + packed_size(record) > cluster->options.tuning.piece)
        proposer_seal(cluster);
    encode_string(&proposer->batch, record);
    proposer->is_batch_wanted = true;
    proposer->records++;
}

/* An empty batch counts as a record, so that a reply can wait for it as for any other. */
uint64_t cluster_barrier(struct cluster *cluster) {
    struct proposer *proposer = &cluster->proposer;
    if (!proposer->is_batch_wanted) {
        proposer->is_batch_wanted = true;
        proposer->records++;
        cluster->engine->records++;
    }
    return cluster->engine->records;
}

static bool may_propose(const struct cluster *cluster) {
    return cluster_leads_in(cluster, cluster->term) && !raft_transferee(&cluster->raft) &&
           !cluster->log.failure;
}

/* False if the leadership ended half way. */
static bool submit_pieces(struct cluster *cluster) {
    struct proposer *proposer = &cluster->proposer;
    size_t largest = cluster->options.tuning.piece;
    struct decoder rest = {.rest = buffer_bytes(&proposer->batch)};
    for (struct piece piece = {.begins_batch = true}; may_propose(cluster);
         piece.begins_batch = false) {
        piece.ends_batch = rest.rest.size <= largest;
        piece.text = piece.ends_batch ? rest.rest : decode_raw(&rest, largest);
        proposer->payload.size = 0;
        piece_encode(piece, &proposer->payload);
        consensus_submit(cluster, LOG_ENTRY_COMMAND, buffer_bytes(&proposer->payload));
        if (piece.ends_batch)
            return true;
        cluster_keep_alive(cluster);
    }
    return false;
}

void proposer_seal(struct cluster *cluster) {
    struct proposer *proposer = &cluster->proposer;
    if (!proposer->is_batch_wanted || !submit_pieces(cluster))
        return;
    struct proposal *proposal = memory_alloc(sizeof *proposal);
    *proposal = (struct proposal){
        .index = cluster_last_index(cluster),
        .records = proposer->records,
        .size = proposer->batch.size,
        .proposed_at = cluster->environment->microseconds(cluster->environment),
    };
    chain_append(&proposer->proposals, &proposal->link);
    proposer->proposed_bytes += proposal->size;
    proposer->last_index = proposal->index;
    proposer->is_batch_wanted = false;
    buffer_reset(&proposer->batch);
}

bool proposer_is_due(const struct cluster *cluster) {
    const struct proposer *proposer = &cluster->proposer;
    return proposer->is_batch_wanted && may_propose(cluster) &&
           (!proposer->proposals.first || proposer->batch.size >= cluster->options.tuning.piece);
}

/* A node that has been deposed may learn of commits that have replaced its own entries. */
void proposer_settle(struct cluster *cluster) {
    struct proposer *proposer = &cluster->proposer;
    CHAIN_EACH (proposal, &proposer->proposals, struct proposal, link) {
        if (proposal->index > cluster->raft.commit_index ||
            raft_log_term(&cluster->raft_log, proposal->index) != cluster->term)
            return;
        int64_t now = cluster->environment->microseconds(cluster->environment);
        sync_stats_add(&proposer->stats, (uint64_t)(now - proposal->proposed_at));
        proposer->durable = proposal->records;
        proposer->proposed_bytes -= proposal->size;
        if (cluster->replica.own_term)
            cluster->replica.applied_index = proposal->index;
        chain_remove(&proposer->proposals, &proposal->link);
        memory_free(proposal);
    }
}

void proposer_give_up(struct proposer *proposer) {
    CHAIN_EACH (proposal, &proposer->proposals, struct proposal, link)
        memory_free(proposal);
    proposer->proposals = (struct chain){0};
    buffer_free(&proposer->batch);
    buffer_free(&proposer->payload);
    proposer->is_batch_wanted = false;
    proposer->proposed_bytes = 0;
    proposer->durable = proposer->records;
}
