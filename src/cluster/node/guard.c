#include "cluster/node/guard.h"

#include "cluster/node/configuration.h"
#include "cluster/node/consensus.h"
#include "cluster/node/peers.h"
#include "cluster/node/rpc.h"

enum { MOST_RESENT_ENTRIES = 4096, MOST_RESENT_BYTES = 4 * 1024 * 1024 };

void guard_start_as_follower(struct cluster *cluster, struct raft_event *start) {
    struct raft *raft = &cluster->raft;
    raft->id = 0;
    bool has_started = consensus_step(cluster, start);
    raft->id = cluster->identity.id;
    if (has_started && configuration_is_sole_voter(&raft->configuration, raft->id))
        raft->follower_state.randomized_election_timeout = 0;
}

void guard_elect_sole_voter_in_new_term(struct cluster *cluster) {
    struct raft *raft = &cluster->raft;
    if (raft->state == RAFT_FOLLOWER &&
        configuration_is_sole_voter(&raft->configuration, raft->id)) {
        raft->current_term++;
        raft->voted_for = raft->id;
    }
}

void guard_deliver_as_voter(struct cluster *cluster, const struct peer *peer,
                            struct raft_message *request) {
    struct raft *raft = &cluster->raft;
    struct raft_configuration actual = raft->configuration;
    struct raft_server voter = {raft->id, raft->address, RAFT_VOTER};
    bool pretends = raft->state == RAFT_FOLLOWER && raft_role(raft) != RAFT_VOTER;
    if (pretends)
        raft->configuration = (struct raft_configuration){&voter, 1};
    consensus_deliver(cluster, peer, request);
    if (pretends)
        raft->configuration = actual;
}

void guard_forget_silent_leader(const struct cluster *cluster, struct raft_request_vote *request) {
    if (cluster->raft.state == RAFT_FOLLOWER && !consensus_hears_leader(cluster, 1))
        request->disrupt_leader = true;
}

void guard_show_term_in_refusal(const struct cluster *cluster,
                                struct raft_request_vote_result *result) {
    if (result->pre_vote && !result->vote_granted)
        result->term = cluster->raft.current_term;
}

bool guard_is_late_vote(const struct cluster *cluster) {
    return cluster->raft.state != RAFT_CANDIDATE;
}

bool guard_answer_stale_term(struct cluster *cluster, const struct peer *peer, uint64_t term) {
    if (term >= cluster->raft.current_term)
        return false;
    peers_send(cluster, peer->address.text,
               &(struct message){.kind = MESSAGE_APPEND_RESULT,
                                 .to = peer->id,
                                 .term = cluster->raft.current_term});
    return true;
}

void guard_lift_append_to_snapshot(const struct cluster *cluster,
                                   struct raft_append_entries *append) {
    const struct snapshot_metadata *snapshot = &cluster->raft_log.snapshot;
    if (append->prev_log_index >= snapshot->index)
        return;
    uint64_t covered = snapshot->index - append->prev_log_index;
    unsigned skipped = covered < append->n_entries ? (unsigned)covered : append->n_entries;
    append->entries += skipped;
    append->n_entries -= skipped;
    append->prev_log_index = snapshot->index;
    append->prev_log_term = snapshot->term;
}

void guard_keep_commit_index(const struct cluster *cluster, struct raft_append_entries *append) {
    if (append->prev_log_index + append->n_entries < cluster->raft.commit_index)
        append->leader_commit = 0;
}

unsigned guard_cut_before_change(const struct raft_entry *entries, unsigned count) {
    for (unsigned i = 1; i < count; i++)
        if (entries[i].type == RAFT_CHANGE)
            return i;
    return count;
}

void guard_confirm_earlier_change(struct cluster *cluster,
                                  const struct raft_append_entries *append) {
    uint64_t pending = cluster->raft.configuration_uncommitted_index;
    if (append->n_entries > 0 && append->entries[0].type == RAFT_CHANGE && pending &&
        pending <= append->prev_log_index &&
        raft_log_term(&cluster->raft_log, append->prev_log_index) == append->prev_log_term)
        consensus_confirm_change(cluster, pending);
}

static void resend_after(struct cluster *cluster, const struct peer *peer, uint64_t index) {
    const struct raft_log *log = &cluster->raft_log;
    if (index + 1 < log->first_index || (index > 0 && !raft_log_term(log, index))) {
        rpc_offer_snapshot(cluster, peer);
        return;
    }
    uint64_t count = 0;
    size_t size = 0;
    for (const struct log_entry *entry = NULL;
         count < MOST_RESENT_ENTRIES && size < MOST_RESENT_BYTES &&
         (entry = raft_log_entry(log, index + count + 1));
         count++)
        size += entry->size;
    rpc_send_entries(cluster, peer, index, count);
}

void guard_resend_lost_entries(struct cluster *cluster, struct peer *peer,
                               struct raft_append_entries_result *result) {
    if (!cluster_leads_in(cluster, result->term))
        return;
    bool is_short = result->last_log_index < consensus_match_index(cluster, peer->id);
    if (!is_short)
        peer->lacks_entries = false;
    if (!is_short || !result->rejected)
        return;
    /* Each message that is resent may be rejected in turn, so not every rejection is heeded. */
    if (result->last_log_index < peer->resent_after ||
        cluster->now - peer->resent_at >= cluster->raft.heartbeat_timeout / 2) {
        peer->resent_at = cluster->now;
        peer->resent_after = result->last_log_index;
        resend_after(cluster, peer, result->last_log_index);
    }
    peer->lacks_entries = true;
    peer->last_index = result->last_log_index;
    result->rejected = result->last_log_index = 0;
}
