#include "server/persistence.h"

#include "log/disk_log.h"
#include "server/server.h"

static struct log *open_log(struct server *server) {
    const struct config *config = &server->config;
    struct disk_log_options options = {config->dir, config->appendfsync};
    return disk_log_open(server->engine, &options);
}

bool persistence_open(struct server *server) {
    if (server->config.appendonly) {
        server->log = open_log(server);
        if (!server->log)
            return false;
    } else {
        logger_write(LOGGER_NOTICE, "The data is in memory only, and ends with the server");
    }
    server_read_clocks(server);
    engine_start(server->engine, server->log ? &server->log->journal : NULL);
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
