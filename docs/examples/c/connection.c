#include "connection.h"

#include <signal.h>
#include <stdarg.h>
#include <time.h>

static bool open_if_closed(struct connection *connection) {
    /* Longer than any BLOCK or lock timeout in use. */
    const struct timeval timeout = {.tv_sec = 15};
    if (connection->context)
        return true;
    (void)signal(SIGPIPE, SIG_IGN);
    connection->context = redisConnectWithTimeout("127.0.0.1", connection->port, timeout);
    return connection->context && !connection->context->err &&
           redisSetTimeout(connection->context, timeout) == REDIS_OK;
}

const redisReply *command(struct connection *connection, const char *format, ...) {
    redisReply *reply = NULL;
    if (open_if_closed(connection)) {
        va_list arguments;
        va_start(arguments, format);
        reply = redisvCommand(connection->context, format, arguments);
        va_end(arguments);
    }
    /* Only now, as the arguments may point into it. */
    freeReplyObject(connection->reply);
    connection->reply = reply;
    if (!reply)
        disconnect(connection);
    return reply;
}

bool succeeded(const redisReply *reply) {
    return reply && reply->type != REDIS_REPLY_ERROR;
}

void disconnect(struct connection *connection) {
    freeReplyObject(connection->reply);
    redisFree(connection->context);
    *connection = (struct connection){.port = connection->port};
}

void pause_ms(long milliseconds) {
    struct timespec time = {milliseconds / 1000, milliseconds % 1000 * 1000000};
    nanosleep(&time, NULL);
}
