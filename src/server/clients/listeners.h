/* The sockets that clients connect to, and who is let in. */
#pragma once

#include <stdbool.h>

struct server;

/* Returns NULL, with the cause logged, if the server must not start. */
struct listeners *listeners_open(struct server *server);

/* Takes NULL too. */
void listeners_close(struct listeners *listeners);

/* Whether protected mode shuts out the peer of that socket. */
bool is_shut_out(const struct server *server, int socket);

/* Takes the connections that are waiting, outside the event loop. */
void listeners_accept(struct listeners *listeners);
