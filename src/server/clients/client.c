#include "server/clients/client.h"

#include "server/clients/client_limits.h"
#include "server/clients/proxy.h"
#include "server/clients/tunnel.h"
#include "session/dispatch.h"

#include <event2/event.h>
#include <inttypes.h>

static void on_readable(evutil_socket_t socket, short what, void *context) {
    (void)socket, (void)what;
    client_read(context);
}

static void on_writable(evutil_socket_t socket, short what, void *context) {
    (void)socket, (void)what;
    struct client *client = context;
    client->output.is_congested = false;
    client_schedule_flush(client);
    if (client->transport.read_wants_output)
        client_read(client);
}

struct client *client_open(struct server *server, struct transport transport,
                           bool is_on_unix_socket) {
    struct client *client = memory_zalloc(sizeof *client);
    client->server = server;
    client->transport = transport;
    client->is_on_unix_socket = is_on_unix_socket;
    client->opened_at = client->active_at = server->engine->steady;
    socket_peer_text(transport.socket, client->address);
    session_open(&client->session, server->service);
    client->has_session = true;
    client_set_reply_limit(client);
    chain_append(&server->clients.all, &client->link);
    server->clients.count++;
    server->stats.connections++;
    logger_write(LOGGER_VERBOSE, "Client %" PRIu64 " connected from %s", client->session.id,
                 client->address);
    event_assign(&client->readable, server->events, transport.socket, EV_READ | EV_PERSIST,
                 on_readable, client);
    event_assign(&client->writable, server->events, transport.socket, EV_WRITE, on_writable,
                 client);
    if (event_add(&client->readable, NULL) != 0)
        client_kill(client);
    return client;
}

struct client *clients_find(struct server *server, uint64_t id) {
    CHAIN_EACH (client, &server->clients.all, struct client, link) {
        if (client->session.id == id && client->state == CLIENT_OPEN)
            return client;
    }
    return NULL;
}

static void mark(struct client *client, enum client_state state) {
    if (state <= client->state)
        return;
    client->state = state;
    membership_move(&client->monitor, NULL);
    membership_move(&client->work, &client->server->clients.ending);
}

void client_finish(struct client *client) {
    mark(client, CLIENT_FINISHING);
}

void client_kill(struct client *client) {
    mark(client, CLIENT_DEAD);
}

bool client_is_blocked(const struct client *client) {
    const struct clients *clients = &client->server->clients;
    return session_is_suspended(&client->session) || client->work.queue == &clients->paused ||
           client->work.queue == &clients->saving || client->waits_elsewhere;
}

/* The replies outlive the session, as they may still be owed. */
static void end_session(struct client *client) {
    struct session *session = &client->session;
    if (client->server->proxy)
        client->server->proxy->on_end(client);
    if (client->tunnel)
        tunnel_close(client->tunnel);
    if (client->channel)
        channel_end(client->channel);
    struct session remains = {
        .id = session->id, .reply = session->reply, .reveals = session->reveals};
    session->reply = (struct reply){.protocol = remains.reply.protocol};
    session_close(session);
    *session = remains;
    client->has_session = false;
    client->active_at = client->server->engine->steady;
    event_del(&client->readable);
}

void clients_end_sessions(struct server *server) {
    struct chain *ending = &server->clients.ending;
    while (ending->first && !server->service->busy_error) {
        struct client *client = CHAIN_ITEM(ending->first, struct client, work.link);
        membership_move(&client->work, NULL);
        if (client->has_session)
            end_session(client);
        client_schedule_flush(client);
    }
}

void client_free(struct client *client) {
    struct clients *clients = &client->server->clients;
    logger_write(LOGGER_VERBOSE, "Client %" PRIu64 " is gone", client->session.id);
    membership_move(&client->work, NULL);
    membership_move(&client->flush, NULL);
    chain_remove(&clients->all, &client->link);
    clients->count--;
    clients->buffered -= client->buffered;
    event_del(&client->writable);
    if (client->channel)
        channel_free(client->channel);
    else
        transport_close(&client->transport);
    buffer_free(&client->session.reply.buffer);
    buffer_free(&client->input.buffer);
    bytes_free(client->name);
    bytes_free(client->library_name);
    bytes_free(client->library_version);
    memory_free(client);
}

void clients_close_all(struct server *server, bool sends_replies) {
    CHAIN_EACH (client, &server->clients.all, struct client, link) {
        mark(client, sends_replies ? CLIENT_FINISHING : CLIENT_DEAD);
        /* Or the end of another session would let it run, when the log is closed. */
        if (session_is_suspended(&client->session))
            suspension_cancel(client->session.suspension);
    }
    clients_end_sessions(server);
    clients_flush(server);
    while (server->clients.all.first)
        client_free(CHAIN_ITEM(server->clients.all.first, struct client, link));
}
