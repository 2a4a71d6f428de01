#include "server/storage/persistence.h"

#include "base/file.h"
#include "base/progress.h"
#include "log/disk_log.h"
#include "log/format.h"
#include "server/clients/client.h"
#include "server/group/group.h"
#include "server/state/server_state.h"
#include "server/storage/import_mark.h"
#include "server/storage/loading.h"
#include "server/storage/redis_files.h"

#include <time.h>

static bool has_own_data(const struct config *config) {
    return file_exists(config->dir, HEAD_NAME) || file_exists(config->dir, CHECKPOINT_NAME);
}

static bool has_group_data(const struct config *config) {
    return file_exists(config->dir, "raft/identity");
}

static bool open_data(struct server *server, const struct config *config) {
    if (config->appendonly) {
        struct disk_log_options options = {config->dir, config->appendfsync};
        server->log = disk_log_open(server->engine, &options);
        return server->log != NULL;
    }
    logger_write(LOGGER_WARNING, "With 'appendonly no' the data is in memory only, and ends with "
                                 "the server: there are no snapshots");
    return true;
}

static void start_engine(struct server *server) {
    server_read_clocks(server);
    engine_start(server->engine, server->log ? &server->log->journal : NULL);
}

/* An import leaves a checkpoint, so a second one is refused even if all keys have been deleted. */
static bool is_unused(const struct server *server) {
    bool is_unused = persistence_stats(server).checkpoints.size == 0 &&
                     engine_summary(server->engine).prepared_txns == 0 &&
                     !server->engine->libraries.all.first &&
                     server->engine->origin.stage == ORIGIN_OWN;
    for (int i = 0; i < server->engine->database_count; i++)
        is_unused = is_unused && engine_database_summary(server->engine, i).keys == 0;
    if (!is_unused)
        logger_write(LOGGER_WARNING,
                     "Cannot start: %s holds data already. Leave out --import-%s to use that, or "
                     "import into another --dir",
                     server->config.dir, *server->config.import_aof ? "aof" : "rdb");
    return is_unused;
}

static bool write_checkpoint_now(struct server *server) {
    struct log *log = server->log;
    uint64_t number = log->checkpoint(log);
    while (!log->failure && persistence_stats(server).checkpoints.ended < number) {
        /* The descriptor is never drained, so there is no waiting for it outside the reactor. */
        if (log->idle_time(log) != 0)
            nanosleep(&(struct timespec){.tv_nsec = 200000}, NULL);
        server_read_clocks(server);
        log->work(log);
        progress_note(0);
    }
    const char *problem =
        log->failure ? log->failure : persistence_stats(server).checkpoints.problem;
    if (problem)
        logger_write(LOGGER_WARNING, "Cannot start: the imported data cannot be saved: %s",
                     problem);
    return !problem;
}

/* A directory that is in use is refused before the file is read, and a new one gets no log until it
 * has been. The keys reach the disk as one checkpoint, which is there whole or not at all. */
static bool open_with_import(struct server *server, const struct config *config) {
    bool opens_first = config->appendonly && has_own_data(config);
    struct import_mark mark = {0};
    if ((opens_first && !(open_data(server, config) && is_unused(server))) ||
        (config->appendonly && !import_mark_set(config->dir, &mark)))
        return false;
    struct engine *engine = server->engine;
    struct engine *imported = engine_new(engine->database_count);
    engine_set_time(imported, engine->now, engine->steady);
    bool is_open = redis_files_import(config, imported, server->service) &&
                   (opens_first || (open_data(server, config) && is_unused(server)));
    for (int i = 0; is_open && i < engine->database_count; i++) {
        struct database *empty = engine->databases[i];
        engine->databases[i] = imported->databases[i];
        imported->databases[i] = empty;
    }
    if (is_open)
        library_store_move(&imported->libraries, &engine->libraries);
    engine_free(imported);
    if (!is_open) {
        import_mark_undo(config->dir, mark);
        return false;
    }
    start_engine(server);
    return !server->log || (write_checkpoint_now(server) && import_mark_settle(config->dir));
}

/* A node that started alone by mistake would take writes that its group never sees. */
static bool is_meant_to_be_alone(const struct config *config) {
    if (config->appendonly && has_group_data(config))
        logger_write(LOGGER_WARNING, "Cannot start: %s belongs to a group, so set raft-address",
                     config->dir);
    else if (*config->raft.peers || *config->raft.secret || config->raft.recover)
        logger_write(LOGGER_WARNING, "Cannot start: the other raft directives need raft-address");
    else
        return true;
    return false;
}

/* Neither Redis's files nor an unfinished import may pass for an empty server. */
static bool may_start_without_import(const struct config *config) {
    return import_mark_settle(config->dir) && redis_files_allow_start(config, has_own_data(config));
}

static bool load(struct server *server, const struct config *config) {
    if (*config->raft.address)
        return (has_group_data(config) || may_start_without_import(config)) &&
               group_open(server, config);
    if (!is_meant_to_be_alone(config))
        return false;
    if ((*config->import_rdb != 0) + (*config->import_aof != 0) + config_names_source(config) > 1) {
        logger_write(LOGGER_WARNING,
                     "Cannot start: choose one of import-rdb, import-aof and replicaof");
        return false;
    }
    if (*config->import_rdb || *config->import_aof)
        return open_with_import(server, config);
    if (!may_start_without_import(config) || !open_data(server, config))
        return false;
    start_engine(server);
    return true;
}

bool persistence_open(struct server *server) {
    return loading_run(server, load);
}

bool persistence_close(struct server *server) {
    struct log *log = server->log;
    server_read_clocks(server);
    if (server->engine->is_started)
        engine_stop(server->engine);
    bool is_node = server->cluster != NULL;
    server->cluster = NULL; /* which is the log of a node */
    bool is_saved = !log || log->close(log);
    server->log = NULL;
    /* The node has dropped the replies whose rounds have failed. */
    if (is_node && is_saved)
        clients_confirm(&server->clients, UINT64_MAX);
    return is_saved;
}

struct log_stats persistence_stats(const struct server *server) {
    const struct engine *engine = server->engine;
    int64_t started_at = engine->now - (engine->steady - server->started_at);
    struct log_stats stats = {.checkpoints = {.saved_at = started_at, .duration = -1}};
    if (server->log)
        server->log->stats(server->log, &stats);
    return stats;
}
