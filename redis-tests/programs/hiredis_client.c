/* Drives the server at a port through hiredis. Prints the first reply that is wrong, if any. */
#include <hiredis/hiredis.h>

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { PIPELINE_DEPTH = 10000, LARGE_SIZE = 4 << 20 };

/* Writes a reply as 1, nil, text, -CODE or [a b]. */
static void spell(FILE *out, const redisReply *reply) {
    switch (reply->type) {
    case REDIS_REPLY_INTEGER:
        (void)fprintf(out, "%lld", reply->integer);
        break;
    case REDIS_REPLY_NIL:
        (void)fputs("nil", out);
        break;
    case REDIS_REPLY_ERROR:
        (void)fprintf(out, "-%.*s", (int)strcspn(reply->str, " "), reply->str);
        break;
    case REDIS_REPLY_ARRAY:
        (void)fputc('[', out);
        for (size_t i = 0; i < reply->elements; i++) {
            (void)fputs(i ? " " : "", out);
            spell(out, reply->element[i]);
        }
        (void)fputc(']', out);
        break;
    default:
        (void)fwrite(reply->str, 1, reply->len, out);
    }
}

/* The next reply, spelled, for the caller to free. */
static char *receive(redisContext *client, size_t *size) {
    void *reply = NULL;
    char *text = NULL;
    FILE *out = open_memstream(&text, size);
    if (!out || redisGetReply(client, &reply) != REDIS_OK) {
        printf("no reply: %s\n", client->errstr);
        exit(EXIT_FAILURE);
    }
    spell(out, reply);
    freeReplyObject(reply);
    (void)fclose(out);
    return text;
}

static void expect_bytes(redisContext *client, const char *expected, size_t expected_size) {
    size_t size = 0;
    char *text = receive(client, &size);
    if (size != expected_size || memcmp(text, expected, size) != 0) {
        printf("expected %.200s, got %.200s\n", expected, text);
        exit(EXIT_FAILURE);
    }
    free(text);
}

static void expect(redisContext *client, const char *expected, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    redisvAppendCommand(client, format, arguments);
    va_end(arguments);
    expect_bytes(client, expected, strlen(expected));
}

static char *begin(redisContext *client, const char *options) {
    size_t size = 0;
    redisAppendCommand(client, "TXSPACE.BEGIN %s", options);
    return receive(client, &size);
}

static void large_values_keep_every_byte(redisContext *client) {
    static char value[LARGE_SIZE];
    for (size_t i = 0; i < sizeof value; i++)
        value[i] = (char)(i * 31 + i / 256);
    expect(client, "OK", "SET large %b", value, sizeof value);
    redisAppendCommand(client, "GET large");
    expect_bytes(client, value, sizeof value);
}

static void a_deep_pipeline_is_answered_in_order(redisContext *client) {
    for (int i = 0; i < PIPELINE_DEPTH; i++)
        redisAppendCommand(client, "INCR counter");
    for (int i = 1; i <= PIPELINE_DEPTH; i++) {
        char number[16];
        expect_bytes(client, number, (size_t)snprintf(number, sizeof number, "%d", i));
    }
}

static void connections_share_a_detached_transaction(redisContext *client, redisContext *other) {
    expect(client, "j", "TXSPACE.WRITE jobs j FIELDS 1 n 1");
    char *txn = begin(client, "DETACHED");
    expect(client, "[j [n 1]]", "TXSPACE.TAKE jobs TXN %s", txn);
    expect(other, "OK", "TXSPACE.WITH %s SET committed yes", txn);
    expect(client, "nil", "GET committed");
    expect(client, "-LOCKED", "TXSPACE.READ jobs ID j NOWAIT");
    expect(other, "OK", "TXSPACE.COMMIT TXN %s", txn);
    expect(client, "committed", "TXSPACE.STATUS %s", txn);
    expect(client, "nil", "TXSPACE.TAKE jobs");
    free(txn);
}

static void a_cut_transaction_commits_nothing(redisContext *client, redisContext *other) {
    char *txn = begin(client, "REPEATABLE_READ");
    expect(client, "OK", "TXSPACE.WITH %s SET first 1", txn);
    expect(other, "1", "CLIENT KILL TYPE normal SKIPME yes");
    redisReconnect(client);
    expect(client, "-TXABORTED", "TXSPACE.WITH %s SET second 1", txn);
    free(txn);
}

int main(int argc, char **argv) {
    int port = argc == 2 ? (int)strtol(argv[1], NULL, 10) : 0;
    redisContext *client = redisConnect("127.0.0.1", port);
    redisContext *other = redisConnect("127.0.0.1", port);
    large_values_keep_every_byte(client);
    a_deep_pipeline_is_answered_in_order(client);
    connections_share_a_detached_transaction(client, other);
    a_cut_transaction_commits_nothing(client, other);
    redisFree(client);
    redisFree(other);
    return EXIT_SUCCESS;
}
