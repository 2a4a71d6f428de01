#include "cluster/node/start.h"

#include "base/logger.h"
#include "cluster/node/configuration.h"
#include "cluster/node/consensus.h"
#include "cluster/node/founding.h"
#include "cluster/node/health.h"
#include "txn/engine.h"

#include <inttypes.h>

static bool load_identity(struct cluster *cluster, struct directory *directory) {
    const struct identity *identity = &cluster->identity;
    const struct cluster_options *options = &cluster->options;
    const char *path = directory->path;
    int error = identity_load(&cluster->identity, directory);
    if (error)
        logger_write(LOGGER_WARNING, "Cannot start: %s/" IDENTITY_NAME " cannot be read: %s", path,
                     identity_problem(error));
    else if (!options->secedes && !address_equal(&identity->address, &options->address))
        logger_write(LOGGER_WARNING, "Cannot start: %s belongs to the member at %s, not %s", path,
                     identity->address.text, options->address.text);
    else if (identity->databases != (uint64_t)cluster->engine->database_count)
        logger_write(LOGGER_WARNING, "Cannot start: the group in %s has %" PRIu64 " databases",
                     path, identity->databases);
    else
        return true;
    return false;
}

/* A log that is cut before its first entry names no members, but then a leader has sent it. */
static bool has_others_to_ask(const struct cluster *cluster) {
    struct bytes packed;
    struct raft_configuration latest;
    (void)raft_log_configuration(&cluster->raft_log, cluster_last_index(cluster), &packed);
    (void)configuration_unpack(&latest, packed);
    bool is_alone = configuration_is_sole_voter(&latest, cluster->identity.id);
    raft_configuration_close(&latest);
    return cluster->identity.group && !is_alone;
}

/* The others have what this node has lost. It is noted before the log is cut. */
static bool accept_damage(struct cluster *cluster, const struct survey *survey) {
    if (!raft_log_can_be_cut(survey) || cluster->options.secedes || !has_others_to_ask(cluster)) {
        logger_write(LOGGER_WARNING, "Cannot start: %s%s", survey->problem.data,
                     survey->verdict != SURVEY_DAMAGED
                         ? ""
                         : ". Nothing was changed. Replace the node, or if no other has the data, "
                           "use txspace-check --salvage to copy what precedes the damage");
        return false;
    }
    cluster->identity.has_lost_entries = true;
    cluster->health.storage_failures++;
    logger_write(LOGGER_WARNING,
                 "%s. The log is cut there, and this node does not vote until a leader has sent it "
                 "the rest again",
                 survey->problem.data);
    struct fault fault;
    if (identity_save(&cluster->identity, cluster->raft_log.directory, &fault))
        return true;
    fault_log(&fault, cluster->raft_log.directory, "Cannot start");
    return false;
}

static bool open_files(struct cluster *cluster, struct directory *directory) {
    struct raft_log *log = &cluster->raft_log;
    struct survey survey;
    struct fault fault = {0};
    raft_log_survey(log, directory, &cluster->identity, &survey, replay_into_engine,
                    cluster->engine);
    bool is_open = (survey.verdict == SURVEY_SOUND || accept_damage(cluster, &survey)) &&
                   raft_log_open(log, &survey, cluster->environment->random(cluster->environment),
                                 &cluster->options.tuning.log, &fault);
    survey_free(&survey);
    if (is_open && log->snapshot.index && !snapshot_store_open(&cluster->snapshots))
        fault = cluster->snapshots.fault;
    if (fault.error)
        fault_log(&fault, directory, "Cannot start");
    return is_open && !fault.error;
}

static bool spawn_workers(struct cluster *cluster) {
    int descriptor = cluster->environment->descriptor;
    if (descriptor < 0)
        return true;
    int error = worker_spawn(&cluster->raft_log.writer.worker, "log-sync", descriptor);
    if (!error)
        error = worker_spawn(&cluster->raft_log.segments.worker, "log-segments", descriptor);
    if (!error)
        error = worker_spawn(&cluster->snapshots.worker, "log-snapshot", descriptor);
    if (error)
        logger_write(LOGGER_WARNING, "Cannot start the log's threads: %s", strerror(error));
    return !error;
}

static bool secede(struct cluster *cluster) {
    const char *path = cluster->raft_log.directory->path;
    if (!cluster->identity.group || cluster_last_index(cluster) == 0) {
        logger_write(LOGGER_WARNING, "Cannot start: %s has no data to recover", path);
        return false;
    }
    if (founding_secede(cluster))
        return true;
    health_review_storage(cluster);
    logger_write(LOGGER_WARNING, "Cannot start: %s", cluster_health(cluster).storage_problem);
    return false;
}

/* A node that could not store its term may still have stored entries of it. It said nothing. */
static void catch_up_with_own_log(struct cluster *cluster) {
    uint64_t last_term = raft_log_term(&cluster->raft_log, cluster_last_index(cluster));
    if (last_term > cluster->identity.term) {
        cluster->identity.term = last_term;
        cluster->identity.voted_for = 0;
    }
}

bool start_node(struct cluster *cluster, struct directory *directory) {
    const struct cluster_options *options = &cluster->options;
    if (!load_identity(cluster, directory) || !open_files(cluster, directory) ||
        !spawn_workers(cluster))
        return false;
    cluster_read_clock(cluster);
    cluster->attended_at = cluster->now;
    cluster->founders = founding_digest(options);
    cluster->replica.applied_index = cluster->raft_log.snapshot.index;
    cluster->replica.readable_from = UINT64_MAX;
    catch_up_with_own_log(cluster);
    if (options->secedes && !secede(cluster))
        return false;
    if (cluster->identity.version != FORMAT_VERSION)
        health_save_identity(cluster);
    consensus_start(cluster);
    if (cluster->log.failure)
        logger_write(LOGGER_WARNING, "Cannot start: %s", cluster->log.failure);
    else if (!cluster->identity.group && !cluster->founders)
        logger_write(LOGGER_NOTICE, "Waiting to join a group: send its leader TXSPACE.RAFT ADD %s",
                     options->address.text);
    return !cluster->log.failure;
}
