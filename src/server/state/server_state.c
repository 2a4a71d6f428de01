#include "server/state/server_state.h"

#include "base/clock.h"
#include "server/state/process.h"
#include "service/session_state.h"

#include <signal.h>

void server_read_clocks(struct server *server) {
    if (server->service->busy_error)
        return;
    engine_set_time(server->engine, clock_unix_microseconds() / 1000,
                    clock_steady_nanoseconds() / 1000000);
    server->busy_at_now = server->busy;
}

void server_apply_config(struct server *server) {
    struct config *config = &server->config;
    logger_set_level(config->loglevel);
    server->engine->options = config->engine;
    memory_note_limit((size_t)config->engine.maxmemory);
    server->service->options = config->service;
    acl_log_trim(&server->service->acl_log, (size_t)config->service.acl_log_max_len);
    slowlog_configure(&server->slowlog, config->slowlog_log_slower_than, config->slowlog_max_len);
    latency_set_threshold(&server->latency, config->latency_monitor_threshold);
    if (server->log)
        server->log->set_sync_policy(server->log, config->appendfsync);
}

void server_reset_stats(struct server *server) {
    server->stats = (struct server_stats){0};
    server->history.counted = 0;
    engine_reset_stats(server->engine);
    service_reset_stats(server->service);
}

void server_heed_stop_signal(struct server *server) {
    int number = process_take_stop_signal();
    if (number == 0)
        return;
    logger_write(LOGGER_NOTICE, "Stopping on %s", number == SIGINT ? "SIGINT" : "SIGTERM");
    server->is_stopping = true;
}

bool server_ends_refused_txn(const struct call *call) {
    return call->session->attached && call->argc == 1 &&
           (bytes_is(call->argv[0], "txspace.rollback") ||
            bytes_is(call->argv[0], "txspace.commit"));
}
