#include "server/clients/listeners.h"

#include "net/tls.h"
#include "server/clients/client.h"
#include "server/state/process.h"

#include <errno.h>
#include <event2/event.h>
#include <sys/socket.h>
#include <unistd.h>

enum { ACCEPTS_IN_A_TURN = 64, REST_MICROSECONDS = 100000, WARNING_MILLISECONDS = 10000 };

enum listener_kind { LISTENER_TCP, LISTENER_TLS, LISTENER_UNIX };

struct listener {
    struct link link;
    struct listeners *owner;
    enum listener_kind kind;
    int socket;
    struct event readable;
    struct event rested;
};

struct listeners {
    struct server *server;
    struct chain all;
    enum listener_kind next_kind;
    int64_t next_warning_at;
};

bool is_shut_out(const struct server *server, int socket) {
    return server->config.protected_mode && acl_is_open(&server->service->acl) &&
           !socket_peer_is_local(socket);
}

static const char *refusal(const struct server *server, int socket) {
    if (server->clients.count - server->clients.channel_count >=
            (size_t)server->config.maxclients ||
        socket >= process_descriptor_limit() - RESERVED_DESCRIPTORS)
        return "-ERR max number of clients reached\r\n";
    if (is_shut_out(server, socket))
        return "-DENIED txspace is in protected mode: it has no password, so it serves its own "
               "machine only. Set requirepass, or 'protected-mode no' if the network is safe.\r\n";
    return NULL;
}

static void admit(const struct listener *listener, int socket) {
    struct server *server = listener->owner->server;
    struct transport transport = {.socket = socket};
    const char *problem = refusal(server, socket);
    if (problem && listener->kind != LISTENER_TLS)
        transport_write(&transport, bytes_of(problem));
    if (problem || (listener->kind == LISTENER_TLS && !tls_begin(server->tls, &transport))) {
        server->stats.rejected_connections++;
        transport_close(&transport);
        return;
    }
    if (listener->kind != LISTENER_UNIX)
        socket_tune_tcp(socket, server->config.tcp_keepalive);
    client_open(server, transport, listener->kind == LISTENER_UNIX);
}

/* The connection stays in the backlog and the socket readable, so going on would be a busy loop. */
static void rest(struct listener *listener, int error) {
    struct listeners *owner = listener->owner;
    int64_t now = owner->server->engine->steady;
    if (now >= owner->next_warning_at) {
        owner->next_warning_at = now + WARNING_MILLISECONDS;
        logger_write(LOGGER_WARNING, "New connections have to wait: %s", strerror(error));
    }
    event_del(&listener->readable);
    event_add(&listener->rested, &(struct timeval){.tv_usec = REST_MICROSECONDS});
}

static void on_rested(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    struct listener *listener = context;
    event_add(&listener->readable, NULL);
}

static void on_connections(evutil_socket_t socket, short what, void *context) {
    (void)what;
    struct listener *listener = context;
    server_read_clocks(listener->owner->server);
    for (int i = 0; i < ACCEPTS_IN_A_TURN; i++) {
        int accepted = accept4(socket, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (accepted < 0) {
            if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM)
                rest(listener, errno);
            return;
        }
        admit(listener, accepted);
    }
}

void listeners_accept(struct listeners *listeners) {
    CHAIN_EACH (listener, &listeners->all, struct listener, link)
        on_connections(listener->socket, EV_READ, listener);
}

static void add_listener(void *context, int socket) {
    struct listeners *listeners = context;
    struct event_base *events = listeners->server->events;
    struct listener *listener = memory_alloc(sizeof *listener);
    *listener =
        (struct listener){.owner = listeners, .kind = listeners->next_kind, .socket = socket};
    chain_append(&listeners->all, &listener->link);
    event_assign(&listener->readable, events, socket, EV_READ | EV_PERSIST, on_connections,
                 listener);
    evtimer_assign(&listener->rested, events, on_rested, listener);
    event_add(&listener->readable, NULL);
}

static bool listen_tcp(struct listeners *listeners, enum listener_kind kind, int64_t port) {
    const struct config *config = &listeners->server->config;
    struct tcp_endpoints endpoints = {config->bind, port, config->tcp_backlog, "bind",
                                      kind == LISTENER_TLS ? "tls-port" : "port"};
    listeners->next_kind = kind;
    return port == 0 || sockets_listen_tcp(&endpoints, add_listener, listeners);
}

static bool listen_unix(struct listeners *listeners) {
    const struct config *config = &listeners->server->config;
    if (!*config->unixsocket)
        return true;
    int socket =
        socket_listen_unix(config->unixsocket, config->unixsocketperm, config->tcp_backlog);
    listeners->next_kind = LISTENER_UNIX;
    if (socket >= 0)
        add_listener(listeners, socket);
    return socket >= 0;
}

struct listeners *listeners_open(struct server *server) {
    struct listeners *listeners = memory_zalloc(sizeof *listeners);
    listeners->server = server;
    if (listen_tcp(listeners, LISTENER_TCP, server->config.port) &&
        listen_tcp(listeners, LISTENER_TLS, server->config.tls.port) && listen_unix(listeners))
        return listeners;
    listeners_close(listeners);
    return NULL;
}

void listeners_close(struct listeners *listeners) {
    if (!listeners)
        return;
    CHAIN_EACH (listener, &listeners->all, struct listener, link) {
        event_del(&listener->readable);
        event_del(&listener->rested);
        (void)close(listener->socket);
        if (listener->kind == LISTENER_UNIX)
            (void)unlink(listeners->server->config.unixsocket);
        memory_free(listener);
    }
    memory_free(listeners);
}
