#include "cluster/node/own_snapshot.h"

#include "base/logger.h"
#include "cluster/node/consensus.h"
#include "cluster/node/peers.h"
#include "cluster/node/proposer.h"
#include "cluster/node/transfer.h"
#include "txn/engine.h"

#include <inttypes.h>

enum {
    ENTRY_OVERHEAD = 256, /* so that many small entries do not take much memory either */
    LARGEST_BACKLOG = 32, /* in slices: what waits for the worker */
    /* A snapshot advances at least this many times as fast as the log, to bound that. */
    PACE = 4,
    /* How much larger the log may grow so that a follower's transfer need not begin again. */
    PATIENCE = 3,
    FIRST_RETRY_MILLISECONDS = 1000,
    LAST_RETRY_MILLISECONDS = 60000,
};

static bool is_being_fetched(const struct cluster *cluster) {
    for (size_t i = 0; i < cluster->peer_count; i++)
        if (transfer_is_fetching(cluster, &cluster->peers[i]))
            return true;
    return false;
}

/* One is due when the log has grown as large as the last, so each byte is written about twice. */
static bool is_worthwhile(const struct cluster *cluster) {
    const struct raft_log *log = &cluster->raft_log;
    uint64_t size = log->size + (raft_log_last_index(log) - log->snapshot.index) * ENTRY_OVERHEAD;
    uint64_t floor = cluster->options.tuning.snapshot_floor;
    uint64_t limit = log->snapshot_size > floor ? log->snapshot_size : floor;
    return size >= limit && (size >= PATIENCE * limit || !is_being_fetched(cluster));
}

/* The disk has a snapshot of that very state, or there is nothing but the charter. */
static bool needs_no_snapshot(const struct cluster *cluster, uint64_t index) {
    return index <= cluster->raft_log.snapshot.index || index == 1;
}

/* If a damaged log were cut before the change that left this node alone, the node would give up the
 * only copy of the rest, and wait for its former group to send it. */
static bool is_newly_alone(const struct cluster *cluster) {
    const struct raft *raft = &cluster->raft;
    uint64_t change = raft->configuration_committed_index;
    return cluster_is_serving(cluster) && raft->configuration.n == 1 &&
           !raft->configuration_uncommitted_index && change > cluster->raft_log.snapshot.index &&
           (change > 1 || cluster->identity.charter.size == 0);
}

static int64_t begin_deadline(const struct cluster *cluster) {
    const struct own_snapshot *own = &cluster->own_snapshot;
    const struct replica *replica = &cluster->replica;
    /* Freeing the last snapshot's file may take seconds, and beginning would wait for that. */
    if (cluster->snapshots.worker.is_busy)
        return INT64_MAX;
    if (cluster->fetch.is_active || replica->is_loading || replica->partial.size > 0 ||
        (replica->own_term && !cluster_is_serving(cluster)))
        return INT64_MAX;
    if (own->stats.is_scheduled)
        return 0;
    bool has_news = replica->own_term || (replica->applied_index >= cluster->raft.commit_index &&
                                          !needs_no_snapshot(cluster, replica->applied_index));
    bool is_wanted = own->is_forced ? cluster_is_serving(cluster)
                                    : is_worthwhile(cluster) || is_newly_alone(cluster);
    return has_news && is_wanted ? own->retry_at : INT64_MAX;
}

static void end(struct cluster *cluster, const char *problem) {
    struct own_snapshot *own = &cluster->own_snapshot;
    struct checkpoint_stats *stats = &own->stats;
    if (own->source)
        snapshot_end(own->source);
    own->source = NULL;
    own->is_active = false;
    stats->ended++;
    stats->problem = problem;
    stats->duration = cluster->now - own->began_at;
    if (problem)
        return;
    stats->succeeded = stats->ended;
    stats->completed++;
    stats->saved_at = cluster->engine->now;
    stats->changes = own->changes;
    own->retry_at = own->retry_delay = 0;
}

static void fail(struct cluster *cluster) {
    struct own_snapshot *own = &cluster->own_snapshot;
    struct snapshot_store *store = &cluster->snapshots;
    if (!cluster->health.snapshot_fault.error)
        fault_log(&store->fault, store->directory, "A snapshot failed");
    cluster->health.snapshot_fault = store->fault;
    snapshot_store_abandon(store);
    end(cluster, fault_describe(&store->fault, store->directory, &own->problem));
    own->retry_delay = own->retry_delay ? 2 * own->retry_delay : FIRST_RETRY_MILLISECONDS;
    if (own->retry_delay > LAST_RETRY_MILLISECONDS)
        own->retry_delay = LAST_RETRY_MILLISECONDS;
    own->retry_at = cluster->now + own->retry_delay;
}

static void begin(struct cluster *cluster) {
    struct own_snapshot *own = &cluster->own_snapshot;
    struct raft_log *log = &cluster->raft_log;
    struct snapshot_metadata *metadata = &own->metadata;
    metadata->index = cluster->replica.applied_index;
    if (cluster->replica.own_term) {
        (void)cluster_barrier(cluster);
        proposer_seal(cluster);
        if (cluster->proposer.is_batch_wanted)
            return;
        metadata->index = cluster->proposer.last_index;
    }
    own->was_asked_for = own->stats.is_scheduled;
    own->stats.is_scheduled = false;
    own->stats.begun++;
    own->stats.began_at = cluster->engine->now;
    own->began_at = cluster->now;
    own->changes = cluster->engine->changes;
    if (needs_no_snapshot(cluster, metadata->index)) {
        end(cluster, NULL);
        return;
    }
    struct bytes configuration;
    metadata->term = raft_log_term(log, metadata->index);
    metadata->configuration_index = raft_log_configuration(log, metadata->index, &configuration);
    (void)packed_configuration_set(&metadata->configuration, configuration);
    snapshot_store_begin(&cluster->snapshots, log->identity, cluster->engine->now);
    snapshot_stream_begin(&cluster->snapshots.stream, metadata);
    own->source = snapshot_begin(cluster->engine);
    own->paced_position = log->writer.cursor.position;
    own->is_active = true;
}

static bool can_take_slice(const struct cluster *cluster) {
    const struct snapshot_store *store = &cluster->snapshots;
    return cluster->own_snapshot.source &&
           (!store->worker.is_busy ||
            store->stream.size < LARGEST_BACKLOG * cluster->options.tuning.slice);
}

static void take_slices(struct cluster *cluster) {
    struct own_snapshot *own = &cluster->own_snapshot;
    size_t slice = cluster->options.tuning.slice;
    uint64_t position = cluster->raft_log.writer.cursor.position;
    uint64_t owed = PACE * (position - own->paced_position);
    own->paced_position = position;
    for (uint64_t taken = 0; taken <= owed && can_take_slice(cluster); taken += slice) {
        if (!snapshot_stream_add(&cluster->snapshots.stream, own->source, slice)) {
            snapshot_end(own->source);
            own->source = NULL;
            cluster->snapshots.stage = DRAFT_COMPLETE;
        }
    }
}

/* What is kept spares a follower that is a little behind, or catching up, the whole snapshot. */
static uint64_t first_to_keep(struct cluster *cluster, uint64_t index) {
    const struct raft_log *log = &cluster->raft_log;
    uint64_t first = index + 1;
    for (uint64_t size = 0;
         first > log->first_index && size < cluster->options.tuning.trailing_size;)
        size += raft_log_entry(log, --first)->size + ENTRY_OVERHEAD;
    for (size_t i = 0; i < cluster->peer_count; i++) {
        const struct peer *peer = &cluster->peers[i];
        uint64_t match = consensus_match_index(cluster, peer->id);
        if (peer_is_recent(cluster, peer) && match >= log->snapshot.index && match < first &&
            match > 0)
            first = match > log->first_index ? match : log->first_index;
    }
    /* A charter has no place in the files. */
    return first > 1 ? first : 2;
}

static void adopt(struct cluster *cluster) {
    struct own_snapshot *own = &cluster->own_snapshot;
    struct raft_log *log = &cluster->raft_log;
    struct snapshot_store *store = &cluster->snapshots;
    uint64_t index = own->metadata.index;
    uint64_t first = first_to_keep(cluster, index);
    uint64_t needed = raft_log_place(log, first < index ? first : index).position;
    raft_log_compact(log, &own->metadata, snapshot_store_size(store), first);
    cluster->health.snapshot_fault =
        snapshot_store_adopt(store, needed) ? (struct fault){0} : store->fault;
    struct raft_event event = {
        .type = RAFT_SNAPSHOT,
        .snapshot = {consensus_metadata(&own->metadata), (unsigned)(index + 1 - first)}};
    (void)consensus_step(cluster, &event);
    own->is_forced = false;
    end(cluster, NULL);
    logger_write(own->was_asked_for ? LOGGER_NOTICE : LOGGER_VERBOSE,
                 "Wrote a snapshot of %" PRIu64 " bytes in %" PRId64 " ms", log->snapshot_size,
                 own->stats.duration);
}

static bool can_publish(const struct cluster *cluster) {
    const struct snapshot_metadata *metadata = &cluster->own_snapshot.metadata;
    return cluster->snapshots.stage == DRAFT_SYNCED &&
           metadata->index <= cluster->replica.applied_index &&
           metadata->index <= cluster->raft.last_stored;
}

static void settle(struct cluster *cluster) {
    if (cluster->snapshots.stage == DRAFT_FAILED)
        fail(cluster);
    else if (cluster->snapshots.stage == DRAFT_PUBLISHED)
        adopt(cluster);
}

void own_snapshot_work(struct cluster *cluster) {
    struct own_snapshot *own = &cluster->own_snapshot;
    if (cluster->snapshots.stage == DRAFT_NONE)
        snapshot_store_advance(&cluster->snapshots, DO_NOT_WAIT);
    if (!own->is_active && cluster->now >= begin_deadline(cluster))
        begin(cluster);
    if (!own->is_active)
        return;
    take_slices(cluster);
    snapshot_store_advance(&cluster->snapshots, DO_NOT_WAIT);
    if (can_publish(cluster))
        snapshot_store_publish(&cluster->snapshots,
                               raft_log_place(&cluster->raft_log, own->metadata.index));
    settle(cluster);
}

int64_t own_snapshot_deadline(const struct cluster *cluster) {
    if (!cluster->own_snapshot.is_active)
        return begin_deadline(cluster);
    return can_take_slice(cluster) || can_publish(cluster) ? 0 : INT64_MAX;
}

void own_snapshot_cancel(struct cluster *cluster) {
    if (cluster->own_snapshot.is_active && cluster->snapshots.stage == DRAFT_PUBLISHING) {
        snapshot_store_advance(&cluster->snapshots, WAIT);
        settle(cluster);
    }
    if (!cluster->own_snapshot.is_active)
        return;
    snapshot_store_abandon(&cluster->snapshots);
    end(cluster, "the node's data was replaced meanwhile");
}
