/* The node as a `struct log`, and as the receiver of messages. */
#include "base/logger.h"
#include "cluster/node/consensus.h"
#include "cluster/node/founding.h"
#include "cluster/node/health.h"
#include "cluster/node/members.h"
#include "cluster/node/office.h"
#include "cluster/node/own_snapshot.h"
#include "cluster/node/peers.h"
#include "cluster/node/proposer.h"
#include "cluster/node/reads.h"
#include "cluster/node/replica.h"
#include "cluster/node/rpc.h"
#include "cluster/node/start.h"
#include "cluster/node/transfer.h"
#include "txn/engine.h"

#include <errno.h>

enum {
    LARGEST_BACKLOG = 8 * 1024 * 1024,
    SPACE_CHECK_MILLISECONDS = 100,
    TIGHT_SPACE = 64 * 1024 * 1024, /* see `journal.is_tight` */
};

const struct cluster_tuning CLUSTER_TUNING = {
    .log = {.smallest_segment = UINT64_C(256) * 1024, .cache_size = (size_t)4 * 1024 * 1024},
    .snapshot_floor = UINT64_C(16) * 1024 * 1024,
    .trailing_size = UINT64_C(4) * 1024 * 1024,
    .slice = (size_t)32 * 1024,
    .piece = LARGEST_PIECE,
};

static struct cluster *cluster_of(struct log *log) {
    return CONTAINER_OF(log, struct cluster, log);
}

static struct cluster *owner_of(struct journal *journal) {
    return CONTAINER_OF(journal, struct cluster, log.journal);
}

struct log *cluster_log(struct cluster *cluster) {
    return &cluster->log;
}

static const char *refusal(struct journal *journal, size_t size) {
    struct cluster *cluster = owner_of(journal);
    struct raft_log *log = &cluster->raft_log;
    if (cluster->others_lack_room)
        return "MISCONF The write was refused, because there is no room for it on the disks of a "
               "majority of the group. Reads go on, and writes resume once there is room.";
    if (raft_log_make_room(log, cluster->proposer.batch.size + size, true, cluster->now))
        return NULL;
    const struct fault *fault = raft_log_fault(log);
    health_review_storage(cluster);
    cluster->refusal.size = 0;
    buffer_printf(&cluster->refusal,
                  "MISCONF The write was refused, because there is no room for it on the leader's "
                  "disk (%s). Reads go on, and writes resume once there is room.",
                  strerror(fault ? fault->error : ENOSPC));
    return cluster->refusal.data;
}

static uint64_t backlog(const struct cluster *cluster) {
    return cluster->proposer.proposed_bytes + cluster->proposer.batch.size;
}

static void append(struct journal *journal, struct bytes record) {
    struct cluster *cluster = owner_of(journal);
    proposer_append(cluster, record);
    cluster->is_congested |= backlog(cluster) > LARGEST_BACKLOG;
}

static size_t buffer_memory(struct journal *journal) {
    const struct cluster *cluster = owner_of(journal);
    const struct raft_log *log = &cluster->raft_log;
    const struct buffer *buffers[] = {&cluster->proposer.batch,
                                      &cluster->proposer.payload,
                                      &cluster->body,
                                      &log->writer.queue,
                                      &log->record,
                                      &log->reader.stream,
                                      &cluster->snapshots.stream,
                                      &cluster->snapshots.job.stream};
    size_t size = 0;
    for (size_t i = 0; i < COUNT_OF(buffers); i++)
        size += buffers[i]->data ? memory_size(buffers[i]->data) : 0;
    return size;
}

bool cluster_is_congested(const struct cluster *cluster) {
    return cluster->is_congested;
}

void cluster_receive(struct cluster *cluster, struct bytes text) {
    struct message message;
    if (cluster->log.failure || !message_decode(&message, text))
        return;
    cluster_read_clock(cluster);
    cluster->is_stirred = true;
    if (message.kind == MESSAGE_HELLO) {
        peers_take_hello(cluster, &message);
        return;
    }
    struct peer *peer = peers_admit(cluster, &message);
    if (!peer)
        return;
    if (message.kind == MESSAGE_PING)
        reads_take_ping(cluster, peer, &message);
    else if (message.kind == MESSAGE_PONG)
        reads_take_pong(cluster, peer, &message);
    else if (message.kind == MESSAGE_OFFER)
        transfer_take_offer(cluster, peer, &message);
    else if (message.kind == MESSAGE_FETCH)
        transfer_take_fetch(cluster, peer, &message);
    else if (message.kind == MESSAGE_PIECE)
        transfer_take_piece(cluster, &message);
    else
        rpc_receive(cluster, peer, &message);
}

/* After a stall, what has come meanwhile is heard before the silence is held against anyone. */
static void catch_up_with_network(struct cluster *cluster) {
    cluster_read_clock(cluster);
    if (cluster->now - cluster->attended_at > 2 * (int64_t)cluster->raft.heartbeat_timeout)
        (void)cluster->environment->wait(cluster->environment, 0);
    cluster->attended_at = cluster->now;
}

void cluster_keep_alive(struct cluster *cluster) {
    cluster_read_clock(cluster);
    if (cluster->log.failure ||
        cluster->now - cluster->attended_at < cluster->raft.heartbeat_timeout / 4)
        return;
    (void)cluster->environment->wait(cluster->environment, 0);
    cluster->attended_at = cluster->now;
    consensus_advance(cluster);
    peers_greet(cluster);
    cluster->environment->flush(cluster->environment);
    cluster->is_stirred = true;
}

static void submit(struct log *log) {
    struct cluster *cluster = cluster_of(log);
    if (log->failure)
        return;
    cluster_read_clock(cluster);
    if (proposer_is_due(cluster))
        proposer_seal(cluster);
    if (cluster->raft_log.writer.written < cluster->raft_log.writer.appended) {
        raft_log_advance(&cluster->raft_log, cluster->now);
        health_review_storage(cluster);
    }
    reads_advance(cluster);
    log->confirmed = cluster->rounds.confirmed;
    cluster->environment->flush(cluster->environment);
}

static void watch_room(struct cluster *cluster) {
    struct directory *directory = cluster->raft_log.directory;
    if (cluster->now < cluster->next_space_check_at)
        return;
    cluster->next_space_check_at = cluster->now + SPACE_CHECK_MILLISECONDS;
    cluster->log.journal.is_tight =
        raft_log_fault(&cluster->raft_log) || directory->free_space(directory) < TIGHT_SPACE;
}

static void tend_office(struct cluster *cluster) {
    office_update(cluster);
    cluster->log.durable = cluster->proposer.durable;
    cluster->log.confirmed = cluster->rounds.confirmed;
    if (cluster->is_congested && backlog(cluster) < LARGEST_BACKLOG / 2) {
        cluster->is_congested = false;
        cluster->options.host.on_relief(cluster->options.host.context);
    }
    if (!cluster_is_serving(cluster))
        return;
    members_tend(cluster);
    cluster->others_lack_room = members_lack_room(cluster);
    watch_room(cluster);
}

static void work(struct log *log) {
    struct cluster *cluster = cluster_of(log);
    if (log->failure)
        return;
    catch_up_with_network(cluster);
    founding_consider(cluster);
    consensus_advance(cluster);
    replica_work(cluster);
    if (log->failure)
        return;
    cluster->is_stirred = false;
    tend_office(cluster);
    transfer_work(cluster);
    own_snapshot_work(cluster);
    health_review_storage(cluster);
    peers_greet(cluster);
}

static int64_t earlier(int64_t a, int64_t b) {
    return a < b ? a : b;
}

/* Heartbeats and greetings come often enough for what has no deadline here. */
static int64_t idle_time(struct log *log) {
    const struct cluster *cluster = cluster_of(log);
    if (cluster->is_stirred || replica_is_due(cluster))
        return 0;
    int64_t due = earlier(earlier(consensus_deadline(cluster), cluster->greet_at),
                          earlier(own_snapshot_deadline(cluster), reads_deadline(cluster)));
    if (!cluster->identity.group && cluster->may_found_at > cluster->now)
        due = earlier(due, cluster->may_found_at);
    int64_t now = cluster->environment->microseconds(cluster->environment) / 1000;
    return due > now && !proposer_is_due(cluster) ? due - now : 0;
}

/* Raft's promises hold only if it syncs all that it writes. */
static void set_sync_policy(struct log *log, enum sync_policy policy) {
    (void)log;
    (void)policy;
}

static uint64_t request_checkpoint(struct log *log) {
    struct checkpoint_stats *stats = &cluster_of(log)->own_snapshot.stats;
    stats->is_scheduled = true;
    return stats->begun + 1;
}

static void get_stats(struct log *log, struct log_stats *stats) {
    const struct cluster *cluster = cluster_of(log);
    const struct raft_log *raft_log = &cluster->raft_log;
    bool leads = cluster_is_serving(cluster);
    *stats = (struct log_stats){
        .syncs = cluster->proposer.stats,
        .checkpoints = cluster->own_snapshot.stats,
        .written_bytes = raft_log->writer.written_bytes,
        .queued_bytes = backlog(cluster),
        .log_size = raft_log->size,
        .is_full = health_room(cluster) != ROOM_ENOUGH || (leads && cluster->others_lack_room),
    };
    stats->checkpoints.size = raft_log->snapshot_size;
}

static bool close_log(struct log *log) {
    struct cluster *cluster = cluster_of(log);
    struct environment *environment = cluster->environment;
    cluster_read_clock(cluster);
    own_snapshot_cancel(cluster);
    bool is_complete = !log->failure && office_close(cluster);
    if (!is_complete && !log->failure)
        logger_write(LOGGER_WARNING, "No majority has confirmed the last commits, which stay in "
                                     "doubt. None of them was acknowledged");
    struct fault fault = {0};
    if (!log->failure && !raft_log_seal(&cluster->raft_log, cluster->now, &fault))
        fault_log(&fault, cluster->raft_log.directory, "The log could not be sealed");
    cluster_free(cluster);
    environment->close(environment);
    return is_complete && !fault.is_fatal;
}

void cluster_free(struct cluster *cluster) {
    if (cluster->own_snapshot.source)
        snapshot_end(cluster->own_snapshot.source);
    consensus_stop(cluster);
    snapshot_store_free(&cluster->snapshots);
    raft_log_free(&cluster->raft_log);
    replica_free(&cluster->replica);
    proposer_give_up(&cluster->proposer);
    struct buffer *buffers[] = {&cluster->body, &cluster->own_snapshot.problem, &cluster->refusal,
                                &cluster->health.storage_problem, &cluster->failure};
    for (size_t i = 0; i < COUNT_OF(buffers); i++)
        buffer_free(buffers[i]);
    memory_free(cluster);
}

static const struct log INTERFACE = {
    .journal = {.refusal = refusal, .append = append, .buffer_memory = buffer_memory},
    .submit = submit,
    .work = work,
    .idle_time = idle_time,
    .set_sync_policy = set_sync_policy,
    .checkpoint = request_checkpoint,
    .stats = get_stats,
    .close = close_log,
};

struct cluster *cluster_start(struct engine *engine, const struct cluster_options *options,
                              struct directory *directory, struct environment *environment) {
    struct cluster *cluster = memory_zalloc(sizeof *cluster);
    cluster->log = INTERFACE;
    cluster->log.descriptor = environment->descriptor;
    cluster->engine = engine;
    cluster->environment = environment;
    cluster->options = *options;
    cluster->own_snapshot.stats =
        (struct checkpoint_stats){.saved_at = engine->now, .duration = -1};
    snapshot_store_init(&cluster->snapshots, directory, options->tuning.slice);
    if (start_node(cluster, directory))
        return cluster;
    cluster_free(cluster);
    return NULL;
}
