#include "server/server.h"
#include "server/move/move.h"

#include "base/clock.h"
#include "commands/families.h"
#include "net/tls.h"
#include "server/clients/busy.h"
#include "server/clients/client.h"
#include "server/clients/client_label.h"
#include "server/clients/listeners.h"
#include "server/clients/monitor.h"
#include "server/config/user_lines.h"
#include "server/families.h"
#include "server/group/group.h"
#include "server/partition/screen.h"
#include "server/state/process.h"
#include "server/storage/persistence.h"
#include "server/web/http.h"

#include <event2/event.h>

static void on_output(void *context, struct session *session) {
    (void)context;
    client_take_output(client_of(session));
}

static void on_command(void *context, const struct call *call, uint64_t nanoseconds) {
    struct server *server = context;
    if (!call->caller)
        server->busy += nanoseconds;
    if (server->cluster)
        group_fence_reply(server, call);
    if (nanoseconds >= server->slowlog.threshold &&
        !(call->command->flags & COMMAND_SKIP_SLOWLOG)) {
        const struct client *client = client_of(call->session);
        slowlog_add(&server->slowlog, call, nanoseconds, client->address, client->name);
    }
    if (nanoseconds >= server->latency.threshold)
        latency_note(&server->latency,
                     call->command->flags & COMMAND_FAST ? LATENCY_FAST_COMMAND : LATENCY_COMMAND,
                     nanoseconds);
    if (server->clients.monitors.first)
        monitor_feed(server, call);
}

static void on_eviction(void *context, uint64_t nanoseconds) {
    latency_note(&((struct server *)context)->latency, LATENCY_EVICTION, nanoseconds);
}

static void describe(struct session *session, struct buffer *text) {
    client_describe(client_of(session), text);
    text->size--; /* the line end */
}

static void open_service(struct server *server) {
    struct host host = {
        .context = server,
        .on_output = on_output,
        .screen = partition_screen,
        .turn_away = partition_send_on,
        .on_command = on_command,
        .on_eviction = on_eviction,
        .on_busy = busy_serve_clients,
        .describe = describe,
        .nanoseconds = clock_stopwatch,
    };
    server->service = service_new(server->engine, &host);
    process_random(&server->service->random, sizeof server->service->random);
    families_register(server->service->registry);
    add_server_families(server->service->registry);
}

static void make_run_id(struct server *server) {
    char bytes[RUN_ID_SIZE / 2];
    process_random(bytes, sizeof bytes);
    bytes_hex((struct bytes){bytes, sizeof bytes}, server->run_id);
    server->run_id[RUN_ID_SIZE] = '\0';
}

static bool load_users(struct server *server) {
    struct buffer problem = {0};
    bool are_loaded = user_lines_load(server->service, &server->config, &problem);
    if (!are_loaded)
        logger_write(LOGGER_WARNING, "Cannot start: %s", problem.data);
    buffer_free(&problem);
    return are_loaded;
}

static bool open_events(struct server *server) {
    struct event_config *wishes = event_config_new();
    if (wishes) {
        event_config_require_features(wishes, EV_FEATURE_ET);
        event_config_set_flag(wishes, EVENT_BASE_FLAG_NOLOCK | EVENT_BASE_FLAG_IGNORE_ENV);
        server->events = event_base_new_with_config(wishes);
        event_config_free(wishes);
    }
    if (!server->events)
        logger_write(LOGGER_WARNING, "Cannot start: libevent has no edge-triggered back end");
    return server->events != NULL;
}

static bool open_sockets(struct server *server) {
    if (server->config.tls.port != 0) {
        server->tls = tls_open(&server->config.tls);
        if (!server->tls)
            return false;
    }
    if (server->config.http_port != 0) {
        server->http = http_open(server);
        if (!server->http)
            return false;
    }
    server->listeners = listeners_open(server);
    return server->listeners != NULL;
}

struct server *server_open(struct config *config, const char *config_file) {
    struct server *server = memory_zalloc(sizeof *server);
    server->config = *config;
    server->config_file = config_file;
    server->engine = engine_new((int)config->databases);
    open_service(server);
    server_apply_config(server);
    server_read_clocks(server);
    server->started_at = server->history.counted_at = server->engine->steady;
    make_run_id(server);
    server->startup_memory = memory_used();
    bool has_data = !*config->router.partitions;
    if (!load_users(server) || !open_events(server) || !open_sockets(server) ||
        (has_data && (!persistence_open(server) || !move_open(server)))) {
        server_close(server);
        return NULL;
    }
    return server;
}

bool server_close(struct server *server) {
    listeners_close(server->listeners);
    http_close(server->http);
    move_close(server);
    bool is_saved = persistence_close(server);
    clients_close_all(server, is_saved);
    service_free(server->service);
    engine_free(server->engine);
    tls_close(server->tls);
    if (server->events)
        event_base_free(server->events);
    slowlog_clear(&server->slowlog);
    request_parser_free(&server->parser);
    config_free(&server->config);
    memory_free(server);
    return is_saved;
}
