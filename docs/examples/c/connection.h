/* A hiredis connection that comes back after it breaks, but never sends a command twice. */
#pragma once

#include <hiredis/hiredis.h>
#include <stdbool.h>

struct connection {
    int port;
    redisContext *context;
    redisReply *reply;
};

/* Formats as redisCommand does. The reply lasts until the next call. NULL means that the
 * connection broke: the command may or may not have run. */
const redisReply *command(struct connection *connection, const char *format, ...);

/* Whether a reply came, and is no error. */
bool succeeded(const redisReply *reply);

void disconnect(struct connection *connection);
void pause_ms(long milliseconds);
