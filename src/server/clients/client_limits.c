#include "server/clients/client_limits.h"

#include "server/clients/proxy.h"
#include "server/clients/tunnel.h"

#include <inttypes.h>

enum {
    UNAUTHENTICATED_LIMIT = 1 << 20, /* on input, and on output */
    LINGER_MILLISECONDS = 10000,     /* for a finishing client that reads nothing */
    IDLE_BUFFER_MILLISECONDS = 2000,
};

static const struct output_limit *output_limit(const struct client *client) {
    static const struct output_limit none;
    if (client->tunnel || (client->channel && client->channel->is_own))
        return &none;
    /* A router applies the limit to each of the listeners that its channel stands for. */
    bool is_listener = (client->session.subscriber && !client->channel) || client->monitor.queue;
    return &client->server->config.output_limits[is_listener ? CLIENT_PUBSUB : CLIENT_NORMAL];
}

void client_set_reply_limit(struct client *client) {
    size_t hard =
        client_must_log_in(client) ? UNAUTHENTICATED_LIMIT : (size_t)output_limit(client)->hard;
    client->session.reply.limit = hard > 0 ? hard + client->output.sent : 0;
}

void client_warn_of_closing(const struct client *client, const char *directive) {
    logger_write(LOGGER_WARNING, "Closing client %" PRIu64 " at %s, which passed %s",
                 client->session.id, client->address, directive);
}

void client_enforce_input_limit(struct client *client) {
    struct server *server = client->server;
    size_t limit = client_must_log_in(client) ? UNAUTHENTICATED_LIMIT
                                              : (size_t)server->config.client_query_buffer_limit;
    if (client_unrun(client) <= limit || client->state != CLIENT_OPEN)
        return;
    client_warn_of_closing(client, "client-query-buffer-limit");
    server->stats.input_limit_closures++;
    reply_error(&client->session.reply,
                "ERR Protocol error: more than %zu bytes of input are waiting to run; see "
                "client-query-buffer-limit",
                limit);
    buffer_free(&client->input.buffer);
    client->input.done = 0;
    client_finish(client);
}

static bool stays_past_soft_limit(struct client *client) {
    const struct output_limit *limit = output_limit(client);
    int64_t now = client->server->engine->steady;
    int64_t *since = &client->output.soft_limit_at;
    if (limit->soft == 0 || client_unsent(client) <= (size_t)limit->soft) {
        *since = 0;
        return false;
    }
    if (*since == 0)
        *since = now;
    return (now - *since) / 1000 > limit->soft_seconds;
}

static void count_buffers(struct client *client) {
    struct clients *clients = &client->server->clients;
    clients->buffered -= client->buffered;
    client->buffered =
        client->state == CLIENT_DEAD ? 0 : client_unrun(client) + client_unsent(client);
    if (client->route && client->state != CLIENT_DEAD)
        client->buffered += client->server->proxy->count_replies(client);
    clients->buffered += client->buffered;
}

void client_enforce_output_limit(struct client *client) {
    client_set_reply_limit(client);
    if (client->state != CLIENT_DEAD &&
        (client->session.reply.overflowed || stays_past_soft_limit(client))) {
        client_warn_of_closing(client, "client-output-buffer-limit");
        client->server->stats.output_limit_closures++;
        client_kill(client);
    }
    count_buffers(client);
}

static bool is_past_memory_limit(const struct server *server) {
    size_t limit = (size_t)server->config.maxmemory_clients;
    return limit > 0 && server->clients.buffered > limit;
}

static void evict(struct client *client) {
    client_warn_of_closing(client, "maxmemory-clients");
    client->server->stats.evicted_clients++;
    client_kill(client);
    count_buffers(client);
}

void client_enforce_memory_limit(struct client *client) {
    const struct server *server = client->server;
    count_buffers(client);
    if (!is_past_memory_limit(server) || client->is_never_evicted || client->buffered == 0 ||
        client->buffered < server->clients.buffered / server->clients.count ||
        server->service->running == &client->session)
        return;
    evict(client);
    buffer_free(&client->session.reply.buffer);
    client->session.reply.overflowed = true;
    client->output = (struct client_output){0};
}

static struct client *largest_evictable(const struct server *server) {
    struct client *largest = NULL;
    CHAIN_EACH (client, &server->clients.all, struct client, link) {
        if (!client->is_never_evicted && client->buffered > (largest ? largest->buffered : 0))
            largest = client;
    }
    return largest;
}

void clients_enforce_memory_limit(struct server *server) {
    while (is_past_memory_limit(server)) {
        struct client *client = largest_evictable(server);
        if (!client)
            return;
        evict(client);
    }
}

static bool has_idled_too_long(const struct client *client, int64_t idle) {
    if (client->state != CLIENT_OPEN)
        return client->output.is_congested && idle > LINGER_MILLISECONDS;
    int64_t timeout = client->server->config.timeout;
    return timeout > 0 && idle > timeout * 1000 && !client_is_blocked(client) && !client->channel &&
           !client->is_held && !client->session.subscriber && !client->monitor.queue &&
           !client->work.queue && !client->flush.queue;
}

void clients_sweep(struct server *server) {
    tunnels_sweep(server);
    CHAIN_EACH (client, &server->clients.all, struct client, link) {
        int64_t idle = server->engine->steady - client->active_at;
        if (has_idled_too_long(client, idle))
            client_kill(client);
        if (idle > IDLE_BUFFER_MILLISECONDS && client->session.reply.buffer.size == 0)
            buffer_free(&client->session.reply.buffer);
        client_enforce_output_limit(client);
    }
}
