#include "server/storage/persistence.h"

#include "log/disk_log.h"
#include "server/group/group.h"
#include "server/state/server_state.h"
#include "server/storage/redis_files.h"

#include <time.h>
#include <unistd.h>

static struct log *open_log(struct server *server) {
    const struct config *config = &server->config;
    struct disk_log_options options = {config->dir, config->appendfsync};
    return disk_log_open(server->engine, &options);
}

static bool open_data(struct server *server) {
    if (server->config.appendonly) {
        server->log = open_log(server);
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
                     engine_summary(server->engine).prepared_txns == 0;
    for (int i = 0; i < server->engine->database_count; i++)
        is_unused = is_unused && engine_database_summary(server->engine, i).keys == 0;
    if (!is_unused)
        logger_write(LOGGER_WARNING,
                     "Cannot start: %s holds data already. Leave out --import-rdb to use that, or "
                     "import into another --dir",
                     server->config.dir);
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
    }
    const char *problem =
        log->failure ? log->failure : persistence_stats(server).checkpoints.problem;
    if (problem)
        logger_write(LOGGER_WARNING, "Cannot start: the imported data cannot be saved: %s",
                     problem);
    return !problem;
}

/* The file is read before the directory is touched, and its keys reach the disk as one checkpoint,
 * which is there whole or not at all. */
static bool open_with_import(struct server *server) {
    struct engine *engine = server->engine;
    struct engine *imported = engine_new(engine->database_count);
    engine_set_time(imported, engine->now, engine->steady);
    bool is_open = redis_files_import(server->config.import_rdb, imported) && open_data(server) &&
                   is_unused(server);
    for (int i = 0; is_open && i < engine->database_count; i++) {
        struct database *empty = engine->databases[i];
        engine->databases[i] = imported->databases[i];
        imported->databases[i] = empty;
    }
    engine_free(imported);
    if (is_open)
        start_engine(server);
    return is_open && (!server->log || write_checkpoint_now(server));
}

static bool has_group_data(const struct config *config) {
    struct buffer path = {0};
    buffer_printf(&path, "%s/raft/identity", config->dir);
    bool exists = access(path.data, F_OK) == 0;
    buffer_free(&path);
    return exists;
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

bool persistence_open(struct server *server) {
    if (*server->config.raft.address)
        return (has_group_data(&server->config) || redis_files_allow_start(&server->config)) &&
               group_open(server);
    if (!is_meant_to_be_alone(&server->config))
        return false;
    if (*server->config.import_rdb)
        return open_with_import(server);
    if (!redis_files_allow_start(&server->config) || !open_data(server))
        return false;
    start_engine(server);
    return true;
}

bool persistence_close(struct server *server) {
    struct log *log = server->log;
    server_read_clocks(server);
    if (server->engine->is_started)
        engine_stop(server->engine);
    server->log = NULL;
    return !log || log->close(log);
}

struct log_stats persistence_stats(const struct server *server) {
    const struct engine *engine = server->engine;
    int64_t started_at = engine->now - (engine->steady - server->started_at);
    struct log_stats stats = {.checkpoints = {.saved_at = started_at, .duration = -1}};
    if (server->log)
        server->log->stats(server->log, &stats);
    return stats;
}
