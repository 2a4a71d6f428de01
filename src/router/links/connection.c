#include "router/links/connection.h"

#include "net/dialer.h"
#include "net/sockets.h"
#include "router/links/replies.h"
#include "server/partition/protocol.h"

#include <event2/event.h>

enum { DIAL_POLL_MICROSECONDS = 1000, READ_BYTES = PACKET_CAPACITY };

void request_encode(struct buffer *target, size_t argc, const struct bytes *argv) {
    struct reply writer = {*target, .protocol = 2};
    reply_array(&writer, argc);
    for (size_t i = 0; i < argc; i++)
        reply_bulk(&writer, argv[i]);
    *target = writer.buffer;
}

static void fail(struct connection *connection, const char *problem) {
    connection->events->on_failure(connection, bytes_of(problem), false);
}

static void greet(struct connection *connection) {
    const struct router_options *options = &connection->server->config.router;
    connection->state = CONNECTION_GREETING;
    connection->awaited_greetings = *options->password ? 2 : 1;
    if (*options->password)
        request_encode(&connection->output,
                       WORDS(BYTES("AUTH"), bytes_of(*options->user ? options->user : "default"),
                             bytes_of(options->password)));
    request_encode(&connection->output, WORDS(BYTES(INTERNAL_COMMAND), BYTES("LINK"),
                                              NUMBER(options->timeout / 1000 + 1)));
}

static void shake_hands(struct connection *connection) {
    const char *problem = NULL;
    ssize_t outcome = tls_shake_hands(&connection->transport, &problem);
    if (outcome == TRANSPORT_BROKEN)
        fail(connection, problem);
    else if (outcome == 0)
        greet(connection);
}

/* False if the connection has failed. */
static bool take_greetings(struct connection *connection, struct bytes *input) {
    while (connection->state == CONNECTION_GREETING) {
        struct bytes reply = replies_next(input);
        if (reply.size == 0)
            return true;
        if (replies_is_error(reply)) {
            connection->events->on_failure(connection, replies_text(reply), true);
            return false;
        }
        if (--connection->awaited_greetings > 0)
            continue;
        connection->state = CONNECTION_OPEN;
        const char *problem = connection->events->on_open(connection, reply);
        if (problem) {
            fail(connection, problem);
            return false;
        }
    }
    return true;
}

enum { STALL_MILLISECONDS = 150, STALL_AGE = 2 };

static void on_readable(evutil_socket_t socket, short what, void *context) {
    (void)socket, (void)what;
    struct connection *connection = context;
    server_read_clocks(connection->server);
    if (connection->state == CONNECTION_SHAKING_HANDS) {
        shake_hands(connection);
        return;
    }
    ssize_t count = transport_read(&connection->transport,
                                   buffer_reserve(&connection->input, READ_BYTES), READ_BYTES);
    if (count == TRANSPORT_LATER)
        return;
    if (count <= 0) {
        fail(connection, "it has closed the connection");
        return;
    }
    connection->input.size += (size_t)count;
    /* If the router has stood still, these bytes may be old, and are no sign of life for a write.
     */
    int64_t now = connection->server->engine->steady;
    connection->heard_at = now - connection->heard_at > STALL_MILLISECONDS ? now - STALL_AGE : now;
    struct bytes rest = buffer_bytes(&connection->input);
    if (!take_greetings(connection, &rest))
        return;
    for (struct packet packet; connection->state == CONNECTION_OPEN && packet_read(&rest, &packet);)
        connection->events->on_packet(connection, packet);
    buffer_consume(&connection->input, connection->input.size - rest.size);
}

/* A server that takes a long request is alive, though its answer to a ping has to wait. */
static void on_writable(evutil_socket_t socket, short what, void *context) {
    (void)socket, (void)what;
    struct connection *connection = context;
    server_read_clocks(connection->server);
    connection->is_congested = false;
    connection->heard_at = connection->server->engine->steady;
}

static void use_socket(struct connection *connection, int socket) {
    struct server *server = connection->server;
    connection->transport.socket = socket;
    connection->state = CONNECTION_SHAKING_HANDS;
    socket_tune_tcp(socket, server->config.tcp_keepalive);
    event_assign(&connection->readable, server->events, socket, EV_READ | EV_PERSIST, on_readable,
                 connection);
    event_assign(&connection->writable, server->events, socket, EV_WRITE, on_writable, connection);
    if (event_add(&connection->readable, NULL) != 0)
        fail(connection, "the socket cannot be watched");
    else if (!connection->tls)
        greet(connection);
    else if (tls_begin_dialed(connection->tls, &connection->transport, connection->address.host))
        shake_hands(connection);
    else
        fail(connection, "TLS cannot be set up");
}

static void poll_dialer(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    struct connection *connection = context;
    struct buffer problem = {0};
    int socket = dialer_take(connection->dialer, &problem);
    if (socket == TRANSPORT_LATER)
        event_add(&connection->dial_timer, &(struct timeval){.tv_usec = DIAL_POLL_MICROSECONDS});
    else if (socket == TRANSPORT_BROKEN)
        fail(connection, problem.data);
    else
        use_socket(connection, socket);
    buffer_free(&problem);
}

struct connection *connection_open(struct server *server, struct tls *tls,
                                   const struct address *address,
                                   const struct connection_events *events, void *owner) {
    struct connection *connection = memory_alloc(sizeof *connection);
    *connection = (struct connection){server,
                                      events,
                                      owner,
                                      *address,
                                      CONNECTION_DIALING,
                                      server->engine->steady,
                                      tls,
                                      dialer_open(address->host, address->port)};
    evtimer_assign(&connection->dial_timer, server->events, poll_dialer, connection);
    event_add(&connection->dial_timer, &(struct timeval){.tv_usec = DIAL_POLL_MICROSECONDS});
    return connection;
}

void connection_close(struct connection *connection) {
    if (!connection)
        return;
    event_del(&connection->dial_timer);
    dialer_close(connection->dialer);
    if (connection->state != CONNECTION_DIALING) {
        event_del(&connection->readable);
        event_del(&connection->writable);
        transport_close(&connection->transport);
    }
    buffer_free(&connection->input);
    buffer_free(&connection->output);
    memory_free(connection);
}

void connection_send(struct connection *connection, struct packet packet) {
    struct buffer *output = &connection->output;
    bool is_data = packet.kind == PACKET_DATA && packet.payload.size <= PACKET_CAPACITY;
    if (is_data && packet.channel == connection->last_channel &&
        packet_extend(output, connection->last_packet, packet.payload))
        return;
    connection->last_channel = is_data ? packet.channel : 0;
    connection->last_packet = output->size;
    packet_write(output, packet);
}

void connection_flush(struct connection *connection) {
    struct buffer *output = &connection->output;
    if (output->size == 0 || connection->is_congested)
        return;
    connection->last_channel = 0;
    ssize_t count =
        transport_write(&connection->transport, (struct bytes){output->data + connection->sent,
                                                               output->size - connection->sent});
    if (count == TRANSPORT_BROKEN) {
        fail(connection, "the connection has broken");
        return;
    }
    connection->sent += count > 0 ? (size_t)count : 0;
    if (connection->sent == output->size) {
        buffer_reset(output);
        connection->sent = 0;
        return;
    }
    if (connection->sent > output->size / 2) {
        buffer_consume(output, connection->sent);
        connection->sent = 0;
    }
    connection->is_congested = true;
    event_add(&connection->writable, NULL);
}
