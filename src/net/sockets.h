/* Listening sockets, and the addresses and options of accepted ones. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Room for "[IPv6 address]:port", or for a Unix socket's "path:0". */
enum { ADDRESS_TEXT_SIZE = 112 };

struct tcp_endpoints {
    const char *addresses; /* as in `bind`: "*" and "::*" are all, and "-" marks an optional one */
    int64_t port;
    int64_t backlog;
    const char *address_directive; /* these two are for messages */
    const char *port_directive;
};

/* Listens on each address, and hands the socket to `take`. False, with the cause logged, if the
 * server must not start. */
bool sockets_listen_tcp(const struct tcp_endpoints *endpoints,
                        void (*take)(void *context, int socket), void *context);

/* Replaces a socket file that nobody listens on. Returns -1, with the cause logged, if it fails. */
int socket_listen_unix(const char *path, int64_t permissions, int64_t backlog);

/* Sends small replies at once, and gives up on a peer that is silent for twice `keepalive` seconds
 * (0 is never). */
void socket_tune_tcp(int socket, int64_t keepalive);

void socket_peer_text(int socket, char text[ADDRESS_TEXT_SIZE]);
void socket_local_text(int socket, char text[ADDRESS_TEXT_SIZE]);

/* Whether the peer is on a loopback address or a Unix socket. */
bool socket_peer_is_local(int socket);
