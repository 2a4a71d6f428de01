/* A connection to one server: dialing it, logging in, and making it a tunnel. */
#pragma once

#include "base/number.h"
#include "cluster/storage/address.h"
#include "net/packets.h"
#include "net/transport.h"
#include "server/state/server_state.h"

#include <event2/event_struct.h>

struct connection;

/* Only `on_failure` may close the connection. */
struct connection_events {
    /* `hello` is the reply to LINK. To refuse the server, return the reason. */
    const char *(*on_open)(struct connection *connection, struct bytes hello);
    void (*on_packet)(struct connection *connection, struct packet packet);
    /* `is_refusal` if `problem` is the server's own error. It is to be closed now. */
    void (*on_failure)(struct connection *connection, struct bytes problem, bool is_refusal);
};

struct connection {
    struct server *server;
    const struct connection_events *events;
    void *owner;
    struct address address;
    enum {
        CONNECTION_DIALING,
        CONNECTION_SHAKING_HANDS,
        CONNECTION_GREETING,
        CONNECTION_OPEN
    } state;
    int64_t heard_at; /* steady; when the server last gave a sign of life, or when it was dialed */

    struct tls *tls;
    struct dialer *dialer;
    struct transport transport;
    struct event dial_timer;
    struct event readable;
    struct event writable;
    struct buffer input;
    struct buffer output;
    size_t sent;
    bool is_congested;
    size_t awaited_greetings;
    uint64_t last_channel; /* of the last packet in `output`, if that is PACKET_DATA; or 0 */
    size_t last_packet;
};

/* `tls` is NULL for none. */
struct connection *connection_open(struct server *server, struct tls *tls,
                                   const struct address *address,
                                   const struct connection_events *events, void *owner);

/* Takes NULL too. */
void connection_close(struct connection *connection);

/* Only queues it. */
void connection_send(struct connection *connection, struct packet packet);

/* Writes once. May call `on_failure`. */
void connection_flush(struct connection *connection);

/* Appends a request as clients send it. */
void request_encode(struct buffer *target, size_t argc, const struct bytes *argv);

/* The two arguments `argc, argv`, for so many struct bytes. */
#define WORDS(...)                                                                                 \
    sizeof((struct bytes[]){__VA_ARGS__}) / sizeof(struct bytes), (struct bytes[]) {               \
        __VA_ARGS__                                                                                \
    }

/* A number as a word that lasts until the end of the block. */
#define NUMBER(value) number_format_uint((uint64_t)(value), (char[NUMBER_TEXT_SIZE]){0})
