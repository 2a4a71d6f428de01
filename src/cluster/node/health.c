#include "cluster/node/health.h"

#include "base/logger.h"
#include "cluster/node/peers.h"

#include <stdio.h>

enum {
    /* A link that keeps failing for changing reasons is not logged more often than this. */
    LINK_LOG_MILLISECONDS = 2000,
    STRANGER_MILLISECONDS = 5000,
};

void health_fail(struct cluster *cluster, const char *format, ...) {
    if (cluster->log.failure)
        return;
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&cluster->failure, format, arguments);
    va_end(arguments);
    cluster->log.failure = cluster->failure.data;
    cluster->is_stirred = true;
}

void health_save_identity(struct cluster *cluster) {
    (void)identity_save(&cluster->identity, cluster->raft_log.directory,
                        &cluster->health.identity_fault);
    health_review_storage(cluster);
}

static const struct fault *worst_fault(const struct cluster *cluster) {
    const struct fault *faults[] = {raft_log_fault(&cluster->raft_log),
                                    &cluster->health.identity_fault,
                                    &cluster->health.snapshot_fault};
    const struct fault *worst = NULL;
    for (size_t i = 0; i < COUNT_OF(faults); i++)
        if (faults[i] && faults[i]->error && (!worst || (faults[i]->is_fatal && !worst->is_fatal)))
            worst = faults[i];
    return worst;
}

void health_review_storage(struct cluster *cluster) {
    struct health *health = &cluster->health;
    const struct fault *fault = worst_fault(cluster);
    bool was_failing = health->storage_problem.size > 0;
    if (!fault) {
        if (was_failing)
            logger_write(LOGGER_NOTICE, "This node's files can be written again");
        health->storage_problem.size = 0;
        return;
    }
    const char *text = fault_describe(fault, cluster->raft_log.directory, &health->storage_problem);
    health->storage_failures += !was_failing;
    if (fault->is_fatal)
        health_fail(cluster, "%s", text);
    else if (!was_failing && fault != &health->snapshot_fault)
        logger_write(LOGGER_WARNING, "This node is running out of room for its log: %s", text);
}

enum room health_room(const struct cluster *cluster) {
    return cluster->health.identity_fault.error ? ROOM_NONE : raft_log_room(&cluster->raft_log);
}

void health_note_problem(struct cluster *cluster, char problem[PROBLEM_SIZE], const char *format,
                         ...) {
    char text[PROBLEM_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (strcmp(text, problem) == 0)
        return;
    memcpy(problem, text, sizeof text);
    cluster->health.network_failures++;
    logger_write(LOGGER_WARNING, "%s", text);
}

void cluster_note_link(struct cluster *cluster, const struct address *address,
                       const char *problem) {
    cluster_read_clock(cluster);
    struct peer *peer = peers_place(cluster, address);
    if (!problem) {
        if (*peer->link_problem)
            logger_write(LOGGER_NOTICE, "The node at %s can be reached now", address->text);
        *peer->link_problem = '\0';
        peers_greet_one(cluster, address);
        cluster->is_stirred = true;
    } else if (!*peer->link_problem ||
               cluster->now - peer->link_logged_at >= LINK_LOG_MILLISECONDS) {
        uint64_t failures = cluster->health.network_failures;
        health_note_problem(cluster, peer->link_problem, "Cannot reach the node at %s: %s",
                            address->text, problem);
        if (cluster->health.network_failures != failures)
            peer->link_logged_at = cluster->now;
    }
}

void cluster_note_stranger(struct cluster *cluster, const char *problem) {
    struct health *health = &cluster->health;
    cluster_read_clock(cluster);
    if (cluster->now - health->stranger_at >= STRANGER_MILLISECONDS)
        *health->stranger_problem = '\0';
    if (!*health->stranger_problem)
        health_note_problem(cluster, health->stranger_problem, "%s", problem);
    if (strcmp(problem, health->stranger_problem) == 0)
        health->stranger_at = cluster->now;
}

static const char *network_problem(const struct cluster *cluster) {
    for (const struct peer *peer = cluster->peers; peer < cluster->peers + cluster->peer_count;
         peer++) {
        if (*peer->card_problem && peer_is_recent(cluster, peer))
            return peer->card_problem;
        if (*peer->link_problem && peers_is_greeted(cluster, peer))
            return peer->link_problem;
    }
    const struct health *health = &cluster->health;
    return cluster->now - health->stranger_at < STRANGER_MILLISECONDS ? health->stranger_problem
                                                                      : "";
}

static const char *storage_problem(const struct cluster *cluster) {
    if (cluster->health.storage_problem.size > 0)
        return cluster->health.storage_problem.data;
    return cluster->identity.has_lost_entries
               ? "the log was damaged, and this node does not vote until a leader has sent the rest"
               : "";
}

struct cluster_health cluster_health(const struct cluster *cluster) {
    const struct health *health = &cluster->health;
    return (struct cluster_health){
        .storage_problem = storage_problem(cluster),
        .network_problem = network_problem(cluster),
        .storage_failures = health->storage_failures,
        .network_failures = health->network_failures,
    };
}
