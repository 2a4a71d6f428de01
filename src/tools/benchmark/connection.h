/* A connection to the server under test.
 *
 * Commands are written as patterns: words with a space between them, in which each `#` stands for
 * the next of the numbers that follow, and each `@` for the same with ten digits. So
 * `SEND(connection, "SET bench:@ #", 7, 42)` is `SET bench:0000000007 42`. */
#pragma once

#include "tools/benchmark/response.h"

enum { PATIENCE_SECONDS = 60 };

struct address {
    const char *host;
    uint64_t port;
    const char *socket;   /* used instead, if not NULL */
    const char *password; /* or NULL */
    uint64_t database;
};

struct connection {
    redisContext *context;
    struct buffer unsent;
    size_t unanswered; /* commands, sent or not */
    struct response response;
};

/* The connection must stay where it is until it is closed. */
void connection_open(struct connection *connection, const struct address *address);
void connection_close(struct connection *connection);

/* The first of `numbers` is unused: it keeps the list from being empty. */
#define PATTERN_(pattern, ...) pattern, ((const uint64_t[]){0, __VA_ARGS__})

/* Queues a command. */
#define SEND(connection, ...) connection_queue(connection, PATTERN_(__VA_ARGS__, 0))
void connection_queue(struct connection *connection, const char *pattern, const uint64_t *numbers);
void connection_queue_words(struct connection *connection, const struct bytes *words, size_t count);

/* Sends what is queued. */
void connection_flush(struct connection *connection);

/* Waits for some bytes from the server. */
void connection_receive(struct connection *connection);

/* Adds the next reply to `response`, if all of it has been received. */
bool connection_next_reply(struct connection *connection);

/* Sends what is queued and waits for all the replies. They last until the connection's next use. */
const struct response *connection_settle(struct connection *connection);

/* Runs a command whose reply is not needed, in a batch with others. */
#define TELL(connection, ...) connection_tell(connection, PATTERN_(__VA_ARGS__, 0))
void connection_tell(struct connection *connection, const char *pattern, const uint64_t *numbers);

/* Runs a command after all earlier ones, and returns its reply alone. */
#define ASK(connection, ...) connection_ask(connection, PATTERN_(__VA_ARGS__, 0))
#define ASK_NUMBER(connection, ...) response_number(ASK(connection, __VA_ARGS__), 0)
const struct response *connection_ask(struct connection *connection, const char *pattern,
                                      const uint64_t *numbers);

/* A numeric field of INFO, or 0 if the server has none of that name. */
double connection_info(struct connection *connection, const char *field);
