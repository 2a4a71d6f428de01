/* Moves an amount from one key to another, exactly once or not at all.
 *
 * The transaction is detached, so it does not matter which connection carries each command. */
#include "connection.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ATTEMPTS = 10 };
enum outcome { DONE, RETRY, NO_FUNDS, REFUSED, IN_DOUBT };

struct transfer {
    const char *from, *to;
    long long amount;
};

static enum outcome outcome_of(const redisReply *reply) {
    static const char *const passing[] = {"LOCKED ", "DEADLOCK ", "CONFLICT ", "TXABORTED "};
    if (!reply)
        return RETRY;
    if (succeeded(reply))
        return DONE;
    for (size_t i = 0; i < sizeof passing / sizeof *passing; i++)
        if (strncmp(reply->str, passing[i], strlen(passing[i])) == 0)
            return RETRY;
    (void)fprintf(stderr, "%s\n", reply->str);
    return REFUSED;
}

static void back_off(int attempt) {
    pause_ms(5L << attempt);
}

static enum outcome move(struct connection *server, const char *txn, struct transfer transfer) {
    const redisReply *left =
        command(server, "TXSPACE.WITH %s DECRBY %s %lld", txn, transfer.from, transfer.amount);
    if (!succeeded(left))
        return outcome_of(left);
    if (left->integer < 0)
        return NO_FUNDS;
    return outcome_of(
        command(server, "TXSPACE.WITH %s INCRBY %s %lld", txn, transfer.to, transfer.amount));
}

/* COMMIT is the one command to send again: it replies OK if the first one got through. */
static enum outcome commit(struct connection *server, const char *txn) {
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        const redisReply *reply = command(server, "TXSPACE.COMMIT TXN %s", txn);
        if (reply)
            return outcome_of(reply);
        back_off(attempt);
    }
    (void)fprintf(stderr, "ask TXSPACE.STATUS %s\n", txn);
    return IN_DOUBT;
}

static enum outcome try_once(struct connection *server, struct transfer transfer) {
    const redisReply *reply = command(server, "TXSPACE.BEGIN DETACHED LEASE 10000");
    if (!succeeded(reply))
        return outcome_of(reply);
    char txn[128];
    (void)snprintf(txn, sizeof txn, "%s", reply->str);

    enum outcome outcome = move(server, txn, transfer);
    if (outcome == DONE)
        return commit(server, txn);
    /* If this is lost too, the lease rolls it back. */
    command(server, "TXSPACE.ROLLBACK TXN %s", txn);
    return outcome;
}

int main(int argc, char **argv) {
    static const char *const reports[] = {[DONE] = "done",
                                          [RETRY] = "gave up",
                                          [NO_FUNDS] = "not enough funds",
                                          [REFUSED] = "refused",
                                          [IN_DOUBT] = "in doubt"};
    if (argc != 5) {
        (void)fputs("usage: transfer PORT FROM TO AMOUNT\n", stderr);
        return 2;
    }
    struct connection server = {.port = (int)strtol(argv[1], NULL, 10)};
    struct transfer transfer = {argv[2], argv[3], strtoll(argv[4], NULL, 10)};
    enum outcome outcome = try_once(&server, transfer);
    for (int attempt = 1; outcome == RETRY && attempt < ATTEMPTS; attempt++) {
        back_off(attempt);
        outcome = try_once(&server, transfer);
    }
    disconnect(&server);
    puts(reports[outcome]);
    return outcome == DONE ? 0 : 1;
}
