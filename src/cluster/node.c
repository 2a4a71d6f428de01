#include "cluster/node.h"

#include "base/logger.h"
#include "cluster/founding.h"
#include "txn/engine.h"
#include "txn/record/version.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <unistd.h>

enum {
    HEARTBEATS_PER_TIMEOUT = 8,
    TIMEOUTS_PER_PATIENCE = 8,
    MAX_UNANSWERED_ENTRIES = 128,
};

static bool open_directory(const char *path, struct directory **directory) {
    int error = directory_open(path, DIRECTORY_WRITE, directory);
    if (error)
        logger_write(LOGGER_WARNING, "Cannot start: the data directory %s cannot be used: %s", path,
                     error == EWOULDBLOCK ? "it is in use by another server" : strerror(error));
    return !error;
}

static bool load_identity(struct peers *peers, const struct engine *engine,
                          const struct cluster_options *options) {
    const struct identity *identity = &peers->identity;
    const char *path = peers->directory->path;
    int error = identity_load(&peers->identity, peers->directory);
    if (error)
        logger_write(LOGGER_WARNING, "Cannot start: %s/identity cannot be read: %s", path,
                     error == EBADMSG ? "it is damaged or of a later format" : strerror(error));
    else if (options->secedes && !identity->group)
        logger_write(LOGGER_WARNING, "Cannot start: %s has no data to recover", path);
    else if (!options->secedes && !address_equal(&identity->address, &options->address))
        logger_write(LOGGER_WARNING, "Cannot start: %s belongs to the member at %s, not %s", path,
                     identity->address.text, options->address.text);
    else if (identity->databases != (uint64_t)engine->database_count)
        logger_write(LOGGER_WARNING, "Cannot start: the group in %s has %" PRIu64 " databases",
                     path, identity->databases);
    else
        return true;
    return false;
}

static bool save_identity(const struct peers *peers) {
    int error = identity_save(&peers->identity, peers->directory);
    if (error)
        logger_write(LOGGER_WARNING, "Cannot start: %s/identity cannot be written: %s",
                     peers->directory->path, strerror(error));
    return !error;
}

/* With a new group and id, the node and the members that it leaves turn each other away. */
static bool renew_identity(struct peers *peers, const struct address *address) {
    uint64_t id = handshake_random_id();
    peers->identity = (struct identity){.group = handshake_random_id(),
                                        .id = id,
                                        .incarnation = id,
                                        .databases = peers->identity.databases,
                                        .address = *address};
    return save_identity(peers);
}

static bool open_directories(struct node *node, struct engine *engine,
                             const struct cluster_options *options) {
    struct buffer path = {0};
    buffer_printf(&path, "%s/raft", options->directory);
    bool is_open =
        open_directory(options->directory, &node->home) &&
        (access(path.data, F_OK) == 0 || found_node(node->home, path.data, engine, options)) &&
        open_directory(path.data, &node->peers.directory) &&
        load_identity(&node->peers, engine, options) &&
        (node->peers.identity.version == FORMAT_VERSION || save_identity(&node->peers)) &&
        (!options->secedes || renew_identity(&node->peers, &options->address));
    buffer_free(&path);
    return is_open;
}

static void tune(struct node *node, unsigned election_timeout) {
    struct raft *raft = &node->raft;
    raft_set_election_timeout(raft, election_timeout);
    raft_set_heartbeat_timeout(raft, election_timeout / HEARTBEATS_PER_TIMEOUT);
    raft_uv_set_connect_retry_delay(&node->guard.io, election_timeout / 4);
    raft_set_pre_vote(raft, true);
    raft_set_max_inflight_entries(raft, MAX_UNANSWERED_ENTRIES);
    /* checkpoint.c says when. */
    raft_set_snapshot_threshold(raft, UINT_MAX);
    /* By the time raft is given an entry it is too late to refuse it; the journal does so before.
     */
    raft_set_capacity_threshold(raft, 0);
    raft_uv_set_auto_recovery(&node->guard.io, false);
}

static int make_sole_member(struct raft *raft) {
    struct raft_configuration alone;
    raft_configuration_init(&alone);
    int error = raft_configuration_add(&alone, raft->id, raft->address, RAFT_VOTER);
    if (!error)
        error = raft_recover(raft, &alone);
    raft_configuration_close(&alone);
    return error;
}

/* Returns NULL or what went wrong. */
static const char *start_raft(struct node *node, struct raft_fsm *fsm,
                              const struct cluster_options *options) {
    const struct identity *identity = &node->peers.identity;
    struct raft_io *io = &node->guard.io;
    int error = uv_loop_init(&node->loop);
    if (error)
        return uv_strerror(error);
    node->has_loop = true;
    transport_init(&node->transport, &node->loop, &node->peers, &node->raft.configuration,
                   node->secret, options->election_timeout * TIMEOUTS_PER_PATIENCE);
    if (raft_uv_init(io, &node->loop, node->peers.directory->path, &node->transport.base) != 0)
        return io->errmsg;
    guard_install(&node->guard, &node->raft);
    if (raft_init(&node->raft, io, fsm, identity->id, identity->address.text) != 0)
        return raft_errmsg(&node->raft);
    node->has_raft = true;
    tune(node, options->election_timeout);
    if (options->secedes && make_sole_member(&node->raft) != 0)
        return io->errmsg;
    if (raft_start(&node->raft) == 0)
        return NULL;
    return node->transport.base.errmsg[0] ? node->transport.base.errmsg : raft_errmsg(&node->raft);
}

bool node_open(struct node *node, struct raft_fsm *fsm, struct engine *engine,
               const struct cluster_options *options) {
    node->secret = bytes_clone(bytes_of(options->secret));
    node->peers.client_address = options->client_address;
    if (!open_directories(node, engine, options))
        return false;
    const char *problem = start_raft(node, fsm, options);
    if (problem)
        logger_write(LOGGER_WARNING, "Cannot start raft in %s: %s", node->peers.directory->path,
                     problem);
    node->is_stirred = true;
    return !problem;
}

static void on_closed(struct raft *raft) {
    CONTAINER_OF(raft, struct node, raft)->has_raft = false;
}

void node_close(struct node *node) {
    if (node->has_raft)
        raft_close(&node->raft, on_closed);
    while (node->has_raft)
        (void)uv_run(&node->loop, UV_RUN_ONCE);
    if (node->guard.io.impl) {
        (void)uv_run(&node->loop, UV_RUN_NOWAIT);
        raft_uv_close(&node->guard.io);
    }
    if (node->has_loop)
        (void)uv_loop_close(&node->loop);
    if (node->peers.directory)
        directory_close(node->peers.directory);
    if (node->home)
        directory_close(node->home);
    buffer_free(&node->peers.failure);
    bytes_free(node->secret);
}

/* The descriptor is watched for edges, and one pass of libuv's may leave input unread. */
void node_run(struct node *node) {
    (void)uv_run(&node->loop, UV_RUN_NOWAIT);
    struct pollfd loop = {.fd = uv_backend_fd(&node->loop), .events = POLLIN};
    node->is_stirred = poll(&loop, 1, 0) != 0;
}

void node_stir(struct node *node) {
    uv_update_time(&node->loop);
    node->is_stirred = true;
}

int64_t node_idle_time(struct node *node) {
    if (node->is_stirred)
        return 0;
    uv_update_time(&node->loop);
    return uv_backend_timeout(&node->loop);
}
