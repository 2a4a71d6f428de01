/* The cluster as a `struct log`. */
#include "base/logger.h"
#include "cluster/checkpoint.h"
#include "cluster/state.h"
#include "txn/engine.h"

#include <poll.h>

enum {
    ROUND_MILLISECONDS = 500,
    SPARE_DISK = 64 * 1024 * 1024,
    LARGEST_BACKLOG = 8 * 1024 * 1024,
    CLOSING_TIMEOUTS = 3,
};

static struct cluster *cluster_of(struct log *log) {
    return CONTAINER_OF(log, struct cluster, log);
}

struct log *cluster_log(struct cluster *cluster) {
    return &cluster->log;
}

static bool has_room(const struct cluster *cluster, size_t size) {
    return cluster->free_space >= SPARE_DISK + cluster->proposer.sealed_bytes + size;
}

static const char *refusal(struct journal *journal, size_t size) {
    if (has_room(CONTAINER_OF(journal, struct cluster, log.journal), size))
        return NULL;
    return "MISCONF The write was refused, because there is no room for it on the leader's disk. "
           "Reads go on, and writes resume once there is room.";
}

static void append(struct journal *journal, struct bytes record) {
    struct cluster *cluster = CONTAINER_OF(journal, struct cluster, log.journal);
    proposer_append(&cluster->proposer, record);
    cluster->written_bytes += record.size;
    cluster->is_congested |= cluster->proposer.sealed_bytes > LARGEST_BACKLOG;
}

bool cluster_is_congested(const struct cluster *cluster) {
    return cluster->is_congested;
}

static void submit(struct log *log) {
    struct cluster *cluster = cluster_of(log);
    if (log->failure || cluster->office == OFFICE_TRANSFERRING ||
        !proposer_is_due(&cluster->proposer))
        return;
    node_stir(&cluster->node);
    int error = proposer_submit(&cluster->proposer);
    if (error) {
        buffer_printf(&cluster->failure, "Raft would not take an entry: %s", raft_strerror(error));
        log->failure = cluster->failure.data;
    }
}

static void do_round(struct cluster *cluster) {
    struct directory *directory = cluster->node.peers.directory;
    cluster->next_round_at = node_now(&cluster->node) + ROUND_MILLISECONDS;
    cluster->free_space = directory->free_space(directory);
    members_greet(cluster);
}

static void work(struct log *log) {
    struct cluster *cluster = cluster_of(log);
    if (log->failure)
        return;
    node_run(&cluster->node);
    log->failure =
        cluster->replica.failure ? cluster->replica.failure : cluster->node.peers.failure.data;
    if (log->failure)
        return;
    office_update(cluster);
    log->durable = cluster->proposer.durable;
    if (cluster->is_congested && cluster->proposer.sealed_bytes < LARGEST_BACKLOG / 2) {
        cluster->is_congested = false;
        cluster->options.host.on_relief(cluster->options.host.context);
    }
    if (cluster_is_serving(cluster))
        members_promote(cluster);
    if (node_now(&cluster->node) >= cluster->next_round_at)
        do_round(cluster);
    if (checkpoint_is_wanted(&cluster->replica)) {
        proposer_seal(&cluster->proposer);
        checkpoint_begin(&cluster->replica, cluster->proposer.sealed_bytes);
    }
    replica_work(&cluster->replica);
    log->failure = cluster->replica.failure;
}

/* Raft's own tick comes often enough for the rounds and the deadline of a handover. */
static int64_t idle_time(struct log *log) {
    struct cluster *cluster = cluster_of(log);
    if (replica_is_due(&cluster->replica) || checkpoint_is_wanted(&cluster->replica))
        return 0;
    return node_idle_time(&cluster->node);
}

/* Raft's promises hold only if it syncs all that it writes. */
static void set_sync_policy(struct log *log, enum sync_policy policy) {
    (void)log;
    (void)policy;
}

static uint64_t request_checkpoint(struct log *log) {
    struct checkpoint_stats *stats = &cluster_of(log)->replica.stats;
    stats->is_scheduled = true;
    return stats->begun + 1;
}

static void get_stats(struct log *log, struct log_stats *stats) {
    const struct cluster *cluster = cluster_of(log);
    *stats = (struct log_stats){
        .syncs = cluster->proposer.stats,
        .checkpoints = cluster->replica.stats,
        .written_bytes = cluster->written_bytes,
        .queued_bytes = cluster->proposer.sealed_bytes + cluster->proposer.batch.size,
        .log_size = cluster->replica.history.size,
        .is_full = !has_room(cluster, 0),
    };
}

static void destroy(struct cluster *cluster) {
    node_close(&cluster->node);
    replica_free(&cluster->replica);
    proposer_give_up(&cluster->proposer);
    buffer_free(&cluster->failure);
    memory_free(cluster);
}

/* Runs raft, and nothing else, until `is_done`, the end of the leadership or a deadline. */
static void linger(struct cluster *cluster, bool (*is_done)(const struct cluster *cluster)) {
    struct node *node = &cluster->node;
    node_stir(node);
    int64_t deadline =
        node_now(node) + (int64_t)CLOSING_TIMEOUTS * cluster->options.election_timeout;
    while (!is_done(cluster) && replica_leads(&cluster->replica) && !cluster->log.failure &&
           node_now(node) < deadline) {
        submit(&cluster->log);
        struct pollfd loop = {.fd = cluster->log.descriptor, .events = POLLIN};
        (void)poll(&loop, 1, (int)node_idle_time(node));
        node_run(node);
    }
}

static bool is_successor_ready(const struct cluster *cluster) {
    return members_progress(cluster, cluster->successor) >= raft_commit_index(&cluster->node.raft);
}

static bool is_transfer_over(const struct cluster *cluster) {
    return !raft_transferee(&cluster->node.raft);
}

/* Spares the group the wait for an election timeout. */
static void bequeath(struct cluster *cluster) {
    if (!cluster->successor && cluster_hand_over(cluster, NULL) != NULL)
        return;
    linger(cluster, is_successor_ready);
    if (is_transfer_over(cluster))
        (void)raft_transfer(&cluster->node.raft, &cluster->transfer, cluster->successor, NULL);
    linger(cluster, is_transfer_over);
}

static bool close_log(struct log *log) {
    struct cluster *cluster = cluster_of(log);
    linger(cluster, cluster_is_drained);
    bool is_complete = !log->failure && (!cluster->replica.own_term || cluster_is_drained(cluster));
    if (is_complete && replica_leads(&cluster->replica))
        bequeath(cluster);
    else if (!is_complete && !log->failure)
        logger_write(LOGGER_WARNING, "No majority has confirmed the last commits, which stay in "
                                     "doubt. None of them was acknowledged");
    destroy(cluster);
    return is_complete;
}

static const struct log INTERFACE = {
    .journal = {.refusal = refusal, .append = append},
    .submit = submit,
    .work = work,
    .idle_time = idle_time,
    .set_sync_policy = set_sync_policy,
    .checkpoint = request_checkpoint,
    .stats = get_stats,
    .close = close_log,
};

struct cluster *cluster_open(struct engine *engine, const struct cluster_options *options) {
    struct cluster *cluster = memory_zalloc(sizeof *cluster);
    struct raft *raft = &cluster->node.raft;
    cluster->log = INTERFACE;
    cluster->engine = engine;
    cluster->options = *options;
    cluster->options.directory = cluster->options.secret = NULL;
    cluster->proposer.raft = raft;
    replica_init(&cluster->replica, raft, engine);
    bool is_open = node_open(&cluster->node, &cluster->replica.fsm, engine, options);
    if (cluster->replica.failure)
        logger_write(LOGGER_WARNING, "Cannot start: %s", cluster->replica.failure);
    if (!is_open || cluster->replica.failure) {
        destroy(cluster);
        return NULL;
    }
    cluster->replica.snapshot_index = raft->trail.snapshot.index;
    cluster->log.descriptor = uv_backend_fd(&cluster->node.loop);
    if (raft->configuration.n == 0)
        logger_write(LOGGER_NOTICE, "Waiting to join a group: send its leader TXSPACE.RAFT ADD %s",
                     options->address.text);
    do_round(cluster);
    return cluster;
}
