#include "cluster/node/transfer.h"

#include "base/logger.h"
#include "cluster/node/consensus.h"
#include "cluster/node/guard.h"
#include "cluster/node/own_snapshot.h"
#include "cluster/node/peers.h"
#include "cluster/node/replica.h"
#include "txn/engine.h"

#include <inttypes.h>

enum { SLICES_PER_PIECE = 16, RETRY_MILLISECONDS = 1000, PATIENCE_TIMEOUTS = 8 };

static size_t piece_size(const struct cluster *cluster) {
    return SLICES_PER_PIECE * cluster->options.tuning.slice;
}

bool transfer_is_fetching(const struct cluster *cluster, const struct peer *peer) {
    return peer->fetched_at &&
           cluster->now - peer->fetched_at < cluster->options.election_timeout &&
           consensus_match_index(cluster, peer->id) < cluster->raft_log.snapshot.index;
}

/* The engine has all that the file had, so another is taken. */
static void note_damage(struct cluster *cluster, int error) {
    struct fault *fault = &cluster->health.snapshot_fault;
    if (cluster->own_snapshot.is_forced)
        return;
    cluster->own_snapshot.is_forced = true;
    (void)fault_check(fault, error, "read", CHECKPOINT_NAME);
    fault_log(fault, cluster->snapshots.directory, "The snapshot has to be taken again");
}

void transfer_take_fetch(struct cluster *cluster, struct peer *peer, const struct message *fetch) {
    const struct snapshot_store *store = &cluster->snapshots;
    if (fetch->part.index != cluster->raft_log.snapshot.index || store->file < 0)
        return;
    peer->fetched_at = cluster->now;
    struct frame_reader reader = {
        .cursor = {cluster->raft_log.identity, fetch->part.position, (uint32_t)fetch->part.chain}};
    int error = 0;
    while (!error && !reader.has_ended && reader.stream.size < piece_size(cluster))
        error = frame_reader_load(&reader, store->directory, store->file, 0);
    if (error)
        note_damage(cluster, error);
    else
        peers_send(
            cluster, peer->address.text,
            &(struct message){MESSAGE_PIECE, .to = peer->id,
                              .part = {fetch->part.index, fetch->part.position, reader.cursor.chain,
                                       reader.cursor.position, reader.has_ended},
                              .body = buffer_bytes(&reader.stream)});
    buffer_free(&reader.stream);
}

void transfer_take_offer(struct cluster *cluster, const struct peer *peer,
                         const struct message *offer) {
    struct fetch *fetch = &cluster->fetch;
    if (guard_answer_stale_term(cluster, peer, offer->term) ||
        offer->term != cluster->leader.term || peer->id != cluster->leader.id)
        return;
    fetch->has_offer = snapshot_metadata_decode(&fetch->offer, offer->body);
    fetch->offered_by = peer->id;
    fetch->heard_at = cluster->now;
}

void transfer_take_piece(struct cluster *cluster, const struct message *piece) {
    struct fetch *fetch = &cluster->fetch;
    struct snapshot_store *store = &cluster->snapshots;
    if (!fetch->is_active || store->stage != DRAFT_OPEN || piece->from != fetch->source ||
        piece->part.index != fetch->metadata.index ||
        piece->part.position != fetch->cursor.position)
        return;
    buffer_append(&store->stream, piece->body);
    fetch->cursor.position = piece->part.next_position;
    fetch->cursor.chain = (uint32_t)piece->part.chain;
    fetch->ask_at = 0;
    fetch->heard_at = cluster->now;
    if (piece->part.is_last)
        store->stage = DRAFT_COMPLETE;
}

static void abandon(struct cluster *cluster) {
    if (cluster->fetch.is_active)
        snapshot_store_abandon(&cluster->snapshots);
    cluster->fetch.is_active = false;
}

static void fail(struct cluster *cluster) {
    struct snapshot_store *store = &cluster->snapshots;
    if (!cluster->health.snapshot_fault.error)
        fault_log(&store->fault, store->directory, "The leader's snapshot cannot be stored");
    cluster->health.snapshot_fault = store->fault;
    cluster->fetch.retry_at = cluster->now + RETRY_MILLISECONDS;
    abandon(cluster);
}

static bool is_needed(const struct cluster *cluster, const struct snapshot_metadata *metadata) {
    const struct raft_log *log = &cluster->raft_log;
    return metadata->index > log->snapshot.index &&
           raft_log_term(log, metadata->index) != metadata->term;
}

/* The core installs a snapshot that it needs, and else only tells the leader what it has. */
static void tell_core(struct cluster *cluster, const struct peer *leader,
                      const struct snapshot_metadata *metadata) {
    struct raft_snapshot_metadata unpacked = consensus_metadata(metadata);
    struct raft_message message = {
        RAFT_INSTALL_SNAPSHOT,
        .install_snapshot = {0, cluster->raft.current_term, metadata->index, metadata->term,
                             unpacked.configuration, metadata->configuration_index}};
    consensus_deliver(cluster, leader, &message);
    if (cluster->raft.snapshot.installing)
        (void)consensus_step(cluster,
                             &(struct raft_event){.type = RAFT_PERSISTED_SNAPSHOT,
                                                  .persisted_snapshot = {unpacked, .last = true}});
}

static void consider_offer(struct cluster *cluster, const struct peer *leader) {
    struct fetch *fetch = &cluster->fetch;
    if (!is_needed(cluster, &fetch->offer)) {
        tell_core(cluster, leader, &fetch->offer);
        return;
    }
    if (cluster->now < fetch->retry_at || (fetch->is_active && fetch->source == leader->id &&
                                           fetch->metadata.index >= fetch->offer.index))
        return;
    abandon(cluster);
    own_snapshot_cancel(cluster);
    fetch->is_active = true;
    fetch->source = leader->id;
    fetch->metadata = fetch->offer;
    fetch->cursor = (struct log_cursor){0};
    fetch->ask_at = 0;
    snapshot_store_begin(&cluster->snapshots, cluster->raft_log.identity, cluster->engine->now);
    logger_write(LOGGER_NOTICE, "Fetching the leader's snapshot, of index %" PRIu64,
                 fetch->metadata.index);
}

/* Nothing may come between the steps: the log on disk, in memory and in the core ends together. */
static void install(struct cluster *cluster, const struct peer *leader) {
    struct fetch *fetch = &cluster->fetch;
    struct raft_log *log = &cluster->raft_log;
    struct snapshot_store *store = &cluster->snapshots;
    if (!raft_log_drain(log, cluster->now))
        return;
    struct log_cursor place = log->writer.cursor;
    snapshot_store_publish(store, place);
    snapshot_store_advance(store, WAIT);
    if (store->stage == DRAFT_FAILED) {
        fail(cluster);
        return;
    }
    raft_log_compact(log, &fetch->metadata, snapshot_store_size(store), 0);
    cluster->health.snapshot_fault =
        snapshot_store_adopt(store, place.position) ? (struct fault){0} : store->fault;
    fetch->is_active = false;
    tell_core(cluster, leader, &fetch->metadata);
    replica_reload(cluster);
}

static void ask(struct cluster *cluster) {
    struct fetch *fetch = &cluster->fetch;
    const struct snapshot_store *store = &cluster->snapshots;
    const struct peer *source = peers_find(cluster, fetch->source);
    if (!source || cluster->now < fetch->ask_at ||
        (store->worker.is_busy && store->stream.size >= piece_size(cluster)))
        return;
    fetch->ask_at = cluster->now + cluster->options.election_timeout;
    peers_send(cluster, source->address.text,
               &(struct message){
                   MESSAGE_FETCH, .to = source->id,
                   .part = {fetch->metadata.index, fetch->cursor.position, fetch->cursor.chain}});
}

void transfer_work(struct cluster *cluster) {
    struct fetch *fetch = &cluster->fetch;
    struct snapshot_store *store = &cluster->snapshots;
    const struct peer *leader =
        consensus_hears_leader(cluster, 2) ? peers_find(cluster, cluster->leader.id) : NULL;
    if (fetch->has_offer && leader && leader->id == fetch->offered_by)
        consider_offer(cluster, leader);
    fetch->has_offer = false;
    if (!fetch->is_active)
        return;
    snapshot_store_advance(store, DO_NOT_WAIT);
    int64_t patience = (int64_t)PATIENCE_TIMEOUTS * cluster->options.election_timeout;
    if (store->stage == DRAFT_FAILED)
        fail(cluster);
    else if (!is_needed(cluster, &fetch->metadata) || cluster->office != OFFICE_NONE ||
             cluster->now - fetch->heard_at > patience)
        abandon(cluster);
    else if (store->stage == DRAFT_OPEN)
        ask(cluster);
    else if (store->stage == DRAFT_SYNCED && leader)
        install(cluster, leader);
}
