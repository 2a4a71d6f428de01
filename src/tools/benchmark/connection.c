#include "tools/benchmark/connection.h"

#include "base/number.h"
#include "tools/benchmark/fail.h"

#include <stdlib.h>

enum { BATCH_COMMANDS = 512, PADDED_DIGITS = 10, LONGEST_WORD = 96 };

static void check(const struct connection *connection, int status) {
    if (status != REDIS_OK)
        fail("lost the server: %s", connection->context->errstr);
}

void connection_open(struct connection *connection, const struct address *address) {
    const struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
    redisContext *context =
        address->socket ? redisConnectUnixWithTimeout(address->socket, patience)
                        : redisConnectWithTimeout(address->host, (int)address->port, patience);
    if (!context || context->err)
        fail("cannot connect to %s: %s", address->socket ? address->socket : address->host,
             context ? context->errstr : "out of memory");
    *connection = (struct connection){.context = context};
    check(connection, redisSetTimeout(context, patience));
    response_attach(&connection->response, context->reader);
    if (address->password) {
        const struct bytes words[] = {BYTES("AUTH"), bytes_of(address->password)};
        connection_queue_words(connection, words, 2);
    }
    if (address->database != 0)
        SEND(connection, "SELECT #", address->database);
    connection_settle(connection);
    response_clear(&connection->response);
}

void connection_close(struct connection *connection) {
    redisFree(connection->context);
    buffer_free(&connection->unsent);
    response_free(&connection->response);
}

static void put_header(struct buffer *out, char type, size_t length) {
    char room[NUMBER_TEXT_SIZE];
    buffer_append_byte(out, type);
    if (length < 10)
        buffer_append_byte(out, '0' + (int)length);
    else
        buffer_append(out, number_format_uint(length, room));
    buffer_append(out, BYTES("\r\n"));
}

static void put_word(struct buffer *out, struct bytes word) {
    put_header(out, '$', word.size);
    buffer_append(out, word);
    buffer_append(out, BYTES("\r\n"));
}

static char *put_number(char *target, uint64_t number, size_t least_digits) {
    char room[NUMBER_TEXT_SIZE];
    struct bytes digits = number_format_uint(number, room);
    for (size_t size = digits.size; size < least_digits; size++)
        *target++ = '0';
    return bytes_put(target, digits);
}

void connection_queue(struct connection *connection, const char *pattern, const uint64_t *numbers) {
    size_t words = 1;
    for (const char *at = pattern; *at; at++)
        words += *at == ' ';
    put_header(&connection->unsent, '*', words);
    for (const char *at = pattern; words > 0; words--, at++) {
        char word[LONGEST_WORD + NUMBER_TEXT_SIZE];
        char *end = word;
        for (; *at && *at != ' '; at++) {
            if (end - word >= LONGEST_WORD)
                fail("a word is too long in: %s", pattern);
            if (*at == '#' || *at == '@')
                end = put_number(end, *++numbers, *at == '@' ? PADDED_DIGITS : 0);
            else
                *end++ = *at;
        }
        put_word(&connection->unsent, (struct bytes){word, (size_t)(end - word)});
    }
    connection->unanswered++;
}

void connection_queue_words(struct connection *connection, const struct bytes *words,
                            size_t count) {
    put_header(&connection->unsent, '*', count);
    for (size_t i = 0; i < count; i++)
        put_word(&connection->unsent, words[i]);
    connection->unanswered++;
}

void connection_flush(struct connection *connection) {
    struct buffer *unsent = &connection->unsent;
    if (unsent->size == 0)
        return;
    check(connection, redisAppendFormattedCommand(connection->context, unsent->data, unsent->size));
    unsent->size = 0;
    for (int done = 0; !done;)
        check(connection, redisBufferWrite(connection->context, &done));
}

void connection_receive(struct connection *connection) {
    check(connection, redisBufferRead(connection->context));
}

bool connection_next_reply(struct connection *connection) {
    void *reply = NULL;
    check(connection, redisGetReplyFromReader(connection->context, &reply));
    connection->unanswered -= reply != NULL;
    return reply != NULL;
}

const struct response *connection_settle(struct connection *connection) {
    response_clear(&connection->response);
    connection_flush(connection);
    while (connection->unanswered > 0)
        if (!connection_next_reply(connection))
            connection_receive(connection);
    return &connection->response;
}

void connection_tell(struct connection *connection, const char *pattern, const uint64_t *numbers) {
    connection_queue(connection, pattern, numbers);
    if (connection->unanswered >= BATCH_COMMANDS)
        connection_settle(connection);
}

const struct response *connection_ask(struct connection *connection, const char *pattern,
                                      const uint64_t *numbers) {
    connection_settle(connection);
    connection_queue(connection, pattern, numbers);
    return connection_settle(connection);
}

double connection_info(struct connection *connection, const char *field) {
    struct buffer label = {0};
    buffer_printf(&label, "\n%s:", field);
    ASK(connection, "INFO");
    buffer_append_byte(&connection->response.text, '\0');
    const char *line = strstr(connection->response.text.data, label.data);
    double value = line ? strtod(line + label.size, NULL) : 0;
    buffer_free(&label);
    return value;
}
