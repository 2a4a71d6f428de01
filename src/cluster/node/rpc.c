#include "cluster/node/rpc.h"

#include "cluster/node/configuration.h"
#include "cluster/node/consensus.h"
#include "cluster/node/guard.h"
#include "cluster/node/health.h"
#include "cluster/node/peers.h"
#include "cluster/node/transfer.h"

#include <stdlib.h>

enum {
    /* Of libraft's structs: the ones that have pre-votes. */
    VOTE_VERSION = 2,
    RESULT_VERSION = 1,
    /* More than the core leaves unanswered, so only its repeated probes are held back. */
    LARGEST_BACKLOG = 20 * 1024 * 1024,
};

/* A peer that is not up to entries gets a heartbeat in their place. */
static bool takes_entries(const struct cluster *cluster, const struct peer *peer, size_t backlog) {
    return peer->card.room != ROOM_NONE && backlog < LARGEST_BACKLOG &&
           peer_is_recent(cluster, peer) && !transfer_is_fetching(cluster, peer);
}

static bool add_entry(struct cluster *cluster, uint64_t index) {
    struct raft_log *log = &cluster->raft_log;
    const struct log_entry *entry = raft_log_entry(log, index);
    struct entry_record record = {index, entry->term, entry->type};
    if (!raft_log_read(log, index, &record.payload))
        return false;
    encode_varint(&cluster->body, entry_record_size(&record));
    entry_record_encode(&record, &cluster->body);
    return true;
}

void rpc_send_entries(struct cluster *cluster, const struct peer *peer, uint64_t prev_index,
                      uint64_t count) {
    size_t backlog = cluster->environment->backlog(cluster->environment, peer->address.text);
    uint64_t end = prev_index + (takes_entries(cluster, peer, backlog) ? count : 0);
    do {
        struct message message = {
            .kind = MESSAGE_APPEND_ENTRIES,
            .to = peer->id,
            .term = cluster->raft.current_term,
            .append = {prev_index, raft_log_term(&cluster->raft_log, prev_index),
                       cluster->raft.commit_index, cluster_last_index(cluster)},
        };
        cluster->body.size = 0;
        while (prev_index < end && cluster->body.size < cluster->options.tuning.piece)
            if (!add_entry(cluster, ++prev_index))
                return;
        message.body = buffer_bytes(&cluster->body);
        peers_send(cluster, peer->address.text, &message);
    } while (prev_index < end);
}

void rpc_offer_snapshot(struct cluster *cluster, const struct peer *peer) {
    cluster->body.size = 0;
    snapshot_metadata_encode(&cluster->raft_log.snapshot, &cluster->body);
    peers_send(cluster, peer->address.text,
               &(struct message){.kind = MESSAGE_OFFER,
                                 .to = peer->id,
                                 .term = cluster->raft.current_term,
                                 .body = buffer_bytes(&cluster->body)});
}

static struct message translate(const struct cluster *cluster, struct raft_message *message) {
    const struct raft_append_entries_result *result = &message->append_entries_result;
    const struct raft_request_vote *request = &message->request_vote;
    struct raft_request_vote_result *vote = &message->request_vote_result;
    const struct raft_timeout_now *order = &message->timeout_now;
    switch (message->type) {
    case RAFT_APPEND_ENTRIES_RESULT:
        return (struct message){MESSAGE_APPEND_RESULT, .term = result->term,
                                .result = {result->rejected, result->last_log_index}};
    case RAFT_REQUEST_VOTE:
        return (struct message){MESSAGE_REQUEST_VOTE, .term = request->term,
                                .candidate = {request->last_log_index, request->last_log_term,
                                              request->pre_vote, request->disrupt_leader}};
    case RAFT_REQUEST_VOTE_RESULT:
        guard_show_term_in_refusal(cluster, vote);
        return (struct message){MESSAGE_VOTE_RESULT, .term = vote->term,
                                .vote = {vote->vote_granted, vote->pre_vote}};
    default:
        return (struct message){MESSAGE_TIMEOUT_NOW, .term = order->term,
                                .candidate = {order->last_log_index, order->last_log_term}};
    }
}

void rpc_send(struct cluster *cluster, struct raft_message *message) {
    const struct peer *peer = peers_find(cluster, message->server_id);
    if (!peer)
        return;
    if (message->type == RAFT_APPEND_ENTRIES) {
        if (cluster_leads_in(cluster, message->append_entries.term))
            rpc_send_entries(cluster, peer, message->append_entries.prev_log_index,
                             message->append_entries.n_entries);
    } else if (message->type == RAFT_INSTALL_SNAPSHOT) {
        rpc_offer_snapshot(cluster, peer);
    } else {
        struct message translated = translate(cluster, message);
        translated.to = peer->id;
        peers_send(cluster, peer->address.text, &translated);
    }
}

struct received_entries {
    struct raft_entry *items;
    size_t count;
    size_t capacity;
};

static bool decode_entry(void *context, struct bytes text) {
    struct received_entries *entries = context;
    struct entry_record record;
    if (!entry_record_decode(&record, text))
        return false;
    entries->items =
        memory_grow(entries->items, &entries->capacity, entries->count + 1, sizeof *entries->items);
    entries->items[entries->count++] =
        (struct raft_entry){record.term,
                            (enum raft_entry_type)record.type,
                            {(void *)record.payload.data, record.payload.size}};
    return true;
}

static void deliver_entries(struct cluster *cluster, const struct peer *peer,
                            struct raft_append_entries append) {
    guard_lift_append_to_snapshot(cluster, &append);
    guard_keep_commit_index(cluster, &append);
    guard_confirm_earlier_change(cluster, &append);
    /* The payloads stay the network's, but the core wants something to free. */
    void *batch = append.n_entries > 0 ? raft_malloc(1) : NULL;
    if (append.n_entries > 0 && !batch)
        abort();
    for (unsigned i = 0; i < append.n_entries; i++)
        append.entries[i].batch = batch;
    consensus_deliver(cluster, peer,
                      &(struct raft_message){RAFT_APPEND_ENTRIES, .append_entries = append});
}

static void note_leader(struct cluster *cluster, const struct message *message) {
    struct known_leader *leader = &cluster->leader;
    if (leader->id != message->from || leader->term != message->term)
        *leader = (struct known_leader){message->from, message->term,
                                        .first_last_index = message->append.last_index};
    leader->heard_at = cluster->now;
    if (cluster->replica.readable_from == UINT64_MAX)
        cluster->replica.readable_from = message->append.commit_index;
}

static bool has_room_for(struct cluster *cluster, size_t size) {
    return !cluster->health.identity_fault.error &&
           raft_log_make_room(&cluster->raft_log, size, false, cluster->now);
}

static void receive_entries(struct cluster *cluster, const struct peer *peer,
                            const struct message *message) {
    if (guard_answer_stale_term(cluster, peer, message->term) ||
        cluster_leads_in(cluster, message->term))
        return;
    struct received_entries entries = {0};
    if (message->body.size > 0 && (!has_room_for(cluster, message->body.size) ||
                                   !batch_visit(message->body, decode_entry, &entries)))
        entries.count = 0;
    note_leader(cluster, message);
    struct raft_entry none;
    struct raft_append_entries part = {.term = message->term,
                                       .prev_log_index = message->append.prev_index,
                                       .prev_log_term = message->append.prev_term,
                                       .leader_commit = message->append.commit_index,
                                       .entries = entries.items ? entries.items : &none};
    for (unsigned left = (unsigned)entries.count;; part.entries += part.n_entries) {
        part.n_entries = guard_cut_before_change(part.entries, left);
        deliver_entries(cluster, peer, part);
        left -= part.n_entries;
        if (left == 0 || cluster->log.failure)
            break;
        part.prev_log_index += part.n_entries;
        part.prev_log_term = part.entries[part.n_entries - 1].term;
    }
    memory_free(entries.items);
}

static void receive_result(struct cluster *cluster, struct peer *peer,
                           const struct message *message) {
    struct raft_message result = {RAFT_APPEND_ENTRIES_RESULT,
                                  .append_entries_result = {RESULT_VERSION, message->term,
                                                            message->result.rejected,
                                                            message->result.last_index}};
    guard_resend_lost_entries(cluster, peer, &result.append_entries_result);
    if (!message->result.rejected && message->result.last_index >= cluster->raft.commit_index)
        peer->caught_up_at = cluster->now;
    consensus_deliver(cluster, peer, &result);
}

static void receive_request(struct cluster *cluster, const struct peer *peer,
                            const struct message *message) {
    struct raft_message request = {
        RAFT_REQUEST_VOTE,
        .request_vote = {VOTE_VERSION, message->term, peer->id, message->candidate.last_index,
                         message->candidate.last_term, message->candidate.disrupts_leader != 0,
                         message->candidate.is_pre_vote != 0}};
    guard_forget_silent_leader(cluster, &request.request_vote);
    guard_deliver_as_voter(cluster, peer, &request);
}

void rpc_receive(struct cluster *cluster, struct peer *peer, const struct message *message) {
    bool may_vote = !cluster->identity.has_lost_entries;
    if (message->kind == MESSAGE_APPEND_ENTRIES)
        receive_entries(cluster, peer, message);
    else if (message->kind == MESSAGE_APPEND_RESULT)
        receive_result(cluster, peer, message);
    else if (message->kind == MESSAGE_REQUEST_VOTE && may_vote)
        receive_request(cluster, peer, message);
    else if (message->kind == MESSAGE_VOTE_RESULT && !guard_is_late_vote(cluster))
        consensus_deliver(
            cluster, peer,
            &(struct raft_message){RAFT_REQUEST_VOTE_RESULT,
                                   .request_vote_result = {VOTE_VERSION, message->term,
                                                           message->vote.is_granted != 0,
                                                           message->vote.is_pre_vote != 0}});
    else if (message->kind == MESSAGE_TIMEOUT_NOW && may_vote)
        consensus_deliver(
            cluster, peer,
            &(struct raft_message){RAFT_TIMEOUT_NOW,
                                   .timeout_now = {0, message->term, message->candidate.last_index,
                                                   message->candidate.last_term}});
}
