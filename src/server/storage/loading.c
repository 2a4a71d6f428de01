#include "server/storage/loading.h"

#include "base/clock.h"
#include "base/progress.h"
#include "server/clients/client.h"
#include "server/clients/listeners.h"
#include "server/state/process.h"
#include "session/dispatch.h"

#include <event2/event.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    /* A client that waits this long is spared an error, if the data is small. */
    FIRST_TURN_NANOSECONDS = 50000000,
    NANOSECONDS_BETWEEN_TURNS = 5000000,
};

struct loader {
    struct server *server;
    int64_t next_turn_at; /* steady nanoseconds */
    bool is_announced;
};

/* Redis lets PUBLISH and WATCH through too. Here one is a statement, and the other would miss the
 * keys that are yet to be loaded. */
static bool works_while_loading(const struct command *command) {
    return (command->flags & COMMAND_LOADING) && !command_is_statement(command) &&
           strcmp(command->name, "watch") != 0;
}

static bool admit(void *context, struct call *call) {
    (void)context;
    if (works_while_loading(call->command) || server_ends_refused_txn(call))
        return true;
    reply_error(call->reply, "LOADING Redis is loading the dataset in memory");
    return false;
}

static void announce(const struct config *config) {
    if (*config->pidfile)
        process_write_pidfile(config->pidfile);
    logger_write(LOGGER_NOTICE, "Replying LOADING until the data is loaded");
}

static void remove_pidfile(const struct config *config) {
    if (*config->pidfile)
        (void)unlink(config->pidfile);
}

static void serve_clients(struct server *server) {
    server_read_clocks(server);
    (void)event_base_loop(server->events, EVLOOP_ONCE | EVLOOP_NONBLOCK);
    if (server->pause != PAUSE_NONE && server->engine->steady >= server->pause_ends_at)
        clients_unpause(server);
    clients_end_sessions(server);
    clients_run_backlog(server);
    clients_flush(server);
}

static _Noreturn void stop(struct server *server) {
    process_notify(&server->config, "STOPPING=1");
    listeners_close(server->listeners);
    remove_pidfile(&server->config);
    logger_write(LOGGER_NOTICE, "Stopped before the data was loaded");
    _exit(EXIT_SUCCESS);
}

static void on_progress(void *context, uint64_t bytes) {
    struct loader *loader = context;
    struct server *server = loader->server;
    if (clock_steady_nanoseconds() < loader->next_turn_at)
        return;
    if (!loader->is_announced)
        announce(&server->config);
    loader->is_announced = true;
    server->loaded_bytes = bytes;
    server_heed_stop_signal(server);
    serve_clients(server);
    if (server->is_stopping)
        stop(server);
    loader->next_turn_at = clock_steady_nanoseconds() + NANOSECONDS_BETWEEN_TURNS;
}

bool loading_run(struct server *server,
                 bool (*load)(struct server *server, const struct config *config)) {
    struct loader loader = {server, clock_steady_nanoseconds() + FIRST_TURN_NANOSECONDS};
    struct host *host = &server->service->host;
    const struct host usual = *host;
    struct config config;
    config_copy(&config, &server->config);
    host->admit = admit;
    server->is_loading = true;
    progress_listen(on_progress, &loader);

    bool is_loaded = load(server, &config);

    progress_listen(NULL, NULL);
    server->is_loading = false;
    if (host->admit == admit) /* a group puts its own there */
        host->admit = usual.admit;
    config_free(&config);
    server_apply_config(server);
    if (!is_loaded && loader.is_announced)
        remove_pidfile(&server->config);
    return is_loaded;
}
