#include "cluster/node/founding.h"

#include "base/logger.h"
#include "cluster/node/configuration.h"
#include "cluster/node/consensus.h"
#include "cluster/node/health.h"
#include "cluster/node/peers.h"
#include "txn/engine.h"

#include <inttypes.h>

enum {
    /* Past 1, so that no leader tries to bring a follower up to date from the start of the log. */
    SEED_INDEX = 2,
    /* How long a majority of the founders waits for the rest. */
    GRACE_TIMEOUTS = 2,
};

static uint64_t draw_id(struct environment *environment) {
    uint64_t id = 0;
    while (id <= MAX_MEMBERS)
        id = environment->random(environment);
    return id;
}

uint64_t founding_digest(const struct cluster_options *options) {
    uint64_t digest = 0;
    bool is_founder = false;
    for (size_t i = 0; i < options->peer_count; i++) {
        digest += raft_digest(options->peers[i].text, 0);
        is_founder |= address_equal(&options->peers[i], &options->address);
    }
    return is_founder && options->may_found ? digest | 1 : 0;
}

bool founding_has_history(const struct cluster *cluster) {
    return cluster_last_index(cluster) > (cluster->identity.charter.size > 0 ? 1 : 0) ||
           cluster->identity.has_lost_entries || cluster->raft.state == RAFT_LEADER;
}

static void pack_sole_member(const struct identity *identity, struct packed_configuration *packed) {
    struct raft_server self = {identity->id, (char *)identity->address.text, RAFT_VOTER};
    configuration_pack(&self, 1, packed);
}

static bool add_seed_slice(void *snapshot, struct buffer *stream) {
    return snapshot_stream_add(stream, snapshot, CLUSTER_TUNING.slice);
}

static bool write_seed(struct directory *directory, struct identity *identity,
                       struct environment *environment, struct engine *seed, struct fault *fault) {
    identity->group = draw_id(environment);
    identity->term = 1;
    struct snapshot_metadata metadata = {.index = SEED_INDEX, .term = 1, .configuration_index = 1};
    pack_sole_member(identity, &metadata.configuration);
    struct file_header header = {.kind = FILE_KIND_CHECKPOINT,
                                 .identity = environment->random(environment),
                                 .time = seed->now};
    struct snapshot *snapshot = snapshot_begin(seed);
    bool is_written =
        snapshot_write_first(directory, &header, &metadata, add_seed_slice, snapshot, fault);
    snapshot_end(snapshot);
    return is_written;
}

bool cluster_prepare(struct directory *directory, const struct cluster_options *options,
                     struct environment *environment, int databases, struct engine *seed) {
    struct identity identity = {
        .id = draw_id(environment), .databases = (uint64_t)databases, .address = options->address};
    struct fault fault = {0};
    if ((!seed || write_seed(directory, &identity, environment, seed, &fault)) &&
        identity_save(&identity, directory, &fault))
        return true;
    fault_log(&fault, directory, "Cannot start");
    return false;
}

void founding_join(struct cluster *cluster, uint64_t group, struct bytes charter) {
    struct identity *identity = &cluster->identity;
    identity->group = group;
    (void)packed_configuration_set(&identity->charter, charter);
    if (charter.size > 0 && identity->term == 0)
        identity->term = 1;
    health_save_identity(cluster);
    raft_log_set_charter(&cluster->raft_log, &identity->charter);
    cluster->replica.applied_index = 0;
    cluster->leader = (struct known_leader){0};
    cluster->greet_at = 0;
    consensus_start(cluster);
    if (group)
        logger_write(LOGGER_NOTICE, "This node belongs to the group %016" PRIx64, group);
}

void founding_consider(struct cluster *cluster) {
    const struct cluster_options *options = &cluster->options;
    if (cluster->identity.group || !cluster->founders)
        return;
    struct raft_server seats[MAX_MEMBERS];
    size_t present = 0;
    bool is_least = true;
    for (size_t i = 0; i < options->peer_count; i++) {
        const char *address = options->peers[i].text;
        const struct peer *peer = peers_find_at(cluster, address);
        seats[i] = (struct raft_server){i + 1, (char *)address, RAFT_VOTER};
        if (peer && peer->group)
            return;
        if (address_equal(&options->peers[i], &options->address)) {
            seats[i].id = cluster->identity.id;
        } else if (peer_is_recent(cluster, peer) && peer->is_welcome &&
                   peer->card.founders == cluster->founders) {
            seats[i].id = peer->id;
            is_least &= strcmp(options->address.text, address) < 0;
        }
        present += !is_vacant_seat(seats[i].id);
    }
    if (present <= options->peer_count / 2) {
        cluster->may_found_at = 0;
        return;
    }
    if (!cluster->may_found_at)
        cluster->may_found_at = cluster->now + (int64_t)GRACE_TIMEOUTS * options->election_timeout;
    if (!is_least || (present < options->peer_count && cluster->now < cluster->may_found_at))
        return;
    struct packed_configuration charter;
    configuration_pack(seats, options->peer_count, &charter);
    founding_join(cluster, draw_id(cluster->environment), packed_configuration_bytes(&charter));
}

static bool has_seat_in(struct bytes charter, uint64_t id) {
    struct raft_configuration configuration;
    bool has_seat =
        configuration_unpack(&configuration, charter) && configuration_find(&configuration, id);
    raft_configuration_close(&configuration);
    return has_seat;
}

static void fail_for_amnesia(struct cluster *cluster, const struct peer *peer) {
    health_fail(cluster,
                "The node at %s knew this member with other data. To replace the member, empty "
                "its dir, start it with raft-bootstrap no and raft-peers naming the others, and "
                "send the leader TXSPACE.RAFT REMOVE and then TXSPACE.RAFT ADD for %s",
                peer->address.text, cluster->identity.address.text);
}

/* One that founds alone does so before it can hear that it had a group, which has grown since. */
static bool has_founded_alone(const struct cluster *cluster) {
    const struct raft *raft = &cluster->raft;
    return raft->configuration.n == 1 && raft->configuration.servers[0].id == raft->id &&
           raft->configuration_committed_index == 1 && !raft->configuration_uncommitted_index;
}

void founding_meet(struct cluster *cluster, const struct peer *peer, struct bytes charter) {
    const struct identity *identity = &cluster->identity;
    uint64_t seat = peer->card.seat;
    if (!peer->group || peer->group == identity->group || !seat)
        return;
    if (seat != identity->id && !is_vacant_seat(seat)) {
        if (identity->group ? has_founded_alone(cluster) : cluster->founders != 0)
            fail_for_amnesia(cluster, peer);
    } else if (!founding_has_history(cluster) &&
               (!identity->group || peer->card.has_history || peer->group < identity->group)) {
        if (has_seat_in(charter, identity->id))
            founding_join(cluster, peer->group, charter);
        else if (identity->group)
            founding_join(cluster, 0, BYTES(""));
    }
}

const char *founding_obstacle(const struct cluster *cluster, const struct peer *peer) {
    if (cluster->identity.group || !cluster->founders)
        return NULL;
    if (peer->group && !peer->card.seat)
        return "it belongs to a group without this node, and the two would be different groups. "
               "To join that one, send its leader TXSPACE.RAFT ADD";
    if (!peer->group && peer->card.founders && peer->card.founders != cluster->founders)
        return "the two would found different groups; founders need the same raft-peers";
    return NULL;
}

/* The identity goes first: under the old one, the new entry could get into the old group. */
bool founding_secede(struct cluster *cluster) {
    struct identity *identity = &cluster->identity;
    identity->group = draw_id(cluster->environment);
    identity->id = draw_id(cluster->environment);
    identity->address = cluster->options.address;
    identity->term++;
    identity->voted_for = 0;
    identity->has_lost_entries = false;
    health_save_identity(cluster);
    if (cluster->health.identity_fault.error)
        return false;
    struct packed_configuration alone;
    pack_sole_member(identity, &alone);
    struct entry_record change = {cluster_last_index(cluster) + 1, identity->term, LOG_ENTRY_CHANGE,
                                  packed_configuration_bytes(&alone)};
    raft_log_append(&cluster->raft_log, &change, cluster->now);
    return raft_log_drain(&cluster->raft_log, cluster->now);
}
