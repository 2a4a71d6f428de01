#include "cluster/node/consensus.h"

#include "base/logger.h"
#include "cluster/node/configuration.h"
#include "cluster/node/guard.h"
#include "cluster/node/health.h"
#include "cluster/node/rpc.h"

#include <assert.h>
#include <stdlib.h>

enum { HEARTBEATS_PER_TIMEOUT = 8, MOST_UNANSWERED_ENTRIES = 64 };

static void store_promises(struct cluster *cluster) {
    struct identity *identity = &cluster->identity;
    const struct raft *raft = &cluster->raft;
    if (identity->term == raft->current_term && identity->voted_for == raft->voted_for)
        return;
    assert(raft->current_term >= identity->term);
    identity->term = raft->current_term;
    identity->voted_for = raft->voted_for;
    health_save_identity(cluster);
}

static void store_entries(struct cluster *cluster, const struct raft_update *update) {
    for (unsigned i = 0; i < update->entries.n; i++) {
        const struct raft_entry *entry = &update->entries.batch[i];
        struct entry_record record = {update->entries.index + i,
                                      entry->term,
                                      (enum log_entry_type)entry->type,
                                      {entry->buf.base, entry->buf.len}};
        raft_log_append(&cluster->raft_log, &record, cluster->now);
    }
    assert(cluster_last_index(cluster) == raft_last_index(&cluster->raft));
}

/* The core has either freed the batch of received entries, or hands it on with them. */
static void free_batch(struct cluster *cluster, const struct raft_event *event,
                       const struct raft_update *update) {
    if (event->type != RAFT_SUBMIT || update->entries.batch == &cluster->raft.barrier)
        raft_free(update->entries.batch[0].batch);
}

static bool step_once(struct cluster *cluster, struct raft_event *event) {
    struct raft_update update = {0};
    event->time = (raft_time)cluster->now;
    int error = raft_step(&cluster->raft, event, &update);
    if (error) {
        health_fail(cluster, "libraft refused an event of type %d: %s", event->type,
                    raft_strerror(error));
        return false;
    }
    store_promises(cluster);
    if (update.flags & RAFT_UPDATE_ENTRIES) {
        store_entries(cluster, &update);
        free_batch(cluster, event, &update);
    }
    for (unsigned i = 0; (update.flags & RAFT_UPDATE_MESSAGES) && i < update.messages.n; i++)
        rpc_send(cluster, &update.messages.batch[i]);
    return true;
}

void consensus_confirm_change(struct cluster *cluster, uint64_t index) {
    struct bytes packed;
    struct raft_event event = {.type = RAFT_CONFIGURATION, .configuration.index = index};
    if (raft_log_configuration(&cluster->raft_log, index, &packed) == index &&
        configuration_unpack(&event.configuration.conf, packed))
        (void)step_once(cluster, &event);
}

bool consensus_step(struct cluster *cluster, struct raft_event *event) {
    if (!step_once(cluster, event))
        return false;
    uint64_t change = cluster->raft.configuration_uncommitted_index;
    if (change && change <= cluster->raft.commit_index && !cluster->raft.snapshot.installing)
        consensus_confirm_change(cluster, change);
    return true;
}

void consensus_deliver(struct cluster *cluster, const struct peer *peer,
                       struct raft_message *message) {
    message->server_id = peer->id;
    message->server_address = peer->address.text;
    (void)consensus_step(cluster,
                         &(struct raft_event){.type = RAFT_RECEIVE, .receive.message = message});
}

void consensus_submit(struct cluster *cluster, enum log_entry_type type, struct bytes payload) {
    struct raft_entry entry = {.term = cluster->raft.current_term,
                               .type = (enum raft_entry_type)type,
                               .buf = {(void *)payload.data, payload.size},
                               .batch = cluster};
    (void)consensus_step(cluster, &(struct raft_event){.type = RAFT_SUBMIT, .submit = {&entry, 1}});
}

struct raft_snapshot_metadata consensus_metadata(const struct snapshot_metadata *metadata) {
    struct raft_snapshot_metadata result = {.index = metadata->index,
                                            .term = metadata->term,
                                            .configuration_index = metadata->configuration_index};
    (void)configuration_unpack(&result.configuration,
                               packed_configuration_bytes(&metadata->configuration));
    return result;
}

static void tune(struct cluster *cluster) {
    struct raft *raft = &cluster->raft;
    unsigned timeout = cluster->options.election_timeout;
    raft_seed(raft, (unsigned)cluster->environment->random(cluster->environment));
    raft_set_election_timeout(raft, timeout);
    raft_set_heartbeat_timeout(raft, timeout / HEARTBEATS_PER_TIMEOUT);
    /* The snapshot is only offered, and an offer that is lost is soon made again. */
    raft_set_install_snapshot_timeout(raft, timeout);
    raft_set_pre_vote(raft, true);
    raft_set_max_inflight_entries(raft, MOST_UNANSWERED_ENTRIES);
    /* By the time the core has an entry it is too late to refuse it; the journal does so before. */
    raft_set_capacity_threshold(raft, 0);
}

void consensus_start(struct cluster *cluster) {
    const struct raft_log *log = &cluster->raft_log;
    const struct identity *identity = &cluster->identity;
    consensus_stop(cluster);
    cluster->raft = (struct raft){0};
    if (raft_init(&cluster->raft, NULL, NULL, identity->id, identity->address.text) != 0)
        abort();
    cluster->has_raft = true;
    tune(cluster);
    struct raft_entry *entries = memory_alloc(log->count * sizeof *entries);
    for (size_t i = 0; i < log->count; i++) {
        const struct log_entry *entry = &log->entries[i];
        entries[i] = (struct raft_entry){
            entry->term, (enum raft_entry_type)entry->type, {entry->payload, entry->size}, cluster};
    }
    struct raft_snapshot_metadata metadata = consensus_metadata(&log->snapshot);
    struct raft_event event = {
        .type = RAFT_START,
        .start = {identity->term, identity->voted_for, metadata.index ? &metadata : NULL,
                  log->first_index, entries, (unsigned)log->count},
    };
    guard_start_as_follower(cluster, &event);
    memory_free(entries);
}

void consensus_stop(struct cluster *cluster) {
    if (cluster->has_raft)
        raft_close(&cluster->raft, NULL);
    cluster->has_raft = false;
}

static int64_t tick_deadline(const struct cluster *cluster) {
    if (cluster->identity.has_lost_entries)
        return INT64_MAX;
    int64_t timeout = (int64_t)raft_timeout(&cluster->raft);
    return timeout > cluster->ticked_at ? timeout : cluster->ticked_at + 1;
}

/* Whatever it had acknowledged, a leader of its term or a later one had in its log by then. */
static void regain_vote(struct cluster *cluster) {
    const struct raft *raft = &cluster->raft;
    uint64_t goal = cluster->leader.first_last_index;
    if (raft->state != RAFT_FOLLOWER || !consensus_hears_leader(cluster, 1) ||
        raft->follower_state.match < goal || raft->last_stored < goal)
        return;
    cluster->identity.has_lost_entries = false;
    cluster->greet_at = 0;
    health_save_identity(cluster);
    logger_write(LOGGER_NOTICE, "This node has got back what it had lost, and votes again");
}

void consensus_advance(struct cluster *cluster) {
    struct raft_log *log = &cluster->raft_log;
    raft_log_advance(log, cluster->now);
    health_review_storage(cluster);
    if (cluster->log.failure)
        return;
    if (log->stored_index > cluster->raft.last_stored)
        (void)consensus_step(cluster,
                             &(struct raft_event){.type = RAFT_PERSISTED_ENTRIES,
                                                  .persisted_entries = {log->stored_index}});
    if (cluster->identity.has_lost_entries)
        regain_vote(cluster);
    if (cluster->now >= tick_deadline(cluster)) {
        cluster->ticked_at = cluster->now;
        guard_elect_sole_voter_in_new_term(cluster);
        (void)consensus_step(cluster, &(struct raft_event){.type = RAFT_TIMEOUT});
    }
}

int64_t consensus_deadline(const struct cluster *cluster) {
    if (cluster->raft_log.stored_index > cluster->raft.last_stored)
        return 0;
    int64_t tick = tick_deadline(cluster);
    int64_t disk = raft_log_deadline(&cluster->raft_log);
    return tick < disk ? tick : disk;
}

uint64_t consensus_match_index(const struct cluster *cluster, uint64_t id) {
    raft_index index = 0;
    return raft_match_index(&cluster->raft, id, &index) == 0 ? index : 0;
}

bool consensus_hears_leader(const struct cluster *cluster, unsigned timeouts) {
    const struct known_leader *leader = &cluster->leader;
    return leader->id && leader->term == cluster->raft.current_term &&
           cluster->raft.state == RAFT_FOLLOWER &&
           cluster->now - leader->heard_at < (int64_t)timeouts * cluster->options.election_timeout;
}
