/* Takes jobs from the space `jobs`, and appends each one's text in capitals to the list `results`.
 *
 * The transaction is attached, so the job comes back the moment the connection ends. Each command
 * names it too, so that none can run by itself on a new connection. */
#include "connection.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The value of a field of an entry, [id, [field, value, ...]], or NULL. */
static redisReply *field_of(const redisReply *entry, const char *name) {
    const redisReply *fields = entry->element[1];
    for (size_t i = 0; i + 1 < fields->elements; i += 2)
        if (strcmp(fields->element[i]->str, name) == 0)
            return fields->element[i + 1];
    return NULL;
}

static bool do_job(struct connection *server, const char *txn, const redisReply *job) {
    redisReply *text = field_of(job, "text");
    if (!text)
        return false;
    for (size_t i = 0; i < text->len; i++)
        text->str[i] = (char)toupper((unsigned char)text->str[i]);
    return succeeded(
        command(server, "TXSPACE.WITH %s RPUSH results %b", txn, text->str, text->len));
}

static bool work_once(struct connection *server) {
    const redisReply *reply = command(server, "TXSPACE.BEGIN LEASE 30000");
    if (!succeeded(reply))
        return false;
    char txn[128];
    (void)snprintf(txn, sizeof txn, "%s", reply->str);

    const redisReply *job = command(server, "TXSPACE.TAKE jobs BLOCK 5000 TXN %s", txn);
    if (!succeeded(job))
        return false;
    if (job->type != REDIS_REPLY_NIL && !do_job(server, txn, job))
        return succeeded(command(server, "TXSPACE.ROLLBACK DELAY 1000 TXN %s", txn));
    return succeeded(command(server, "TXSPACE.COMMIT TXN %s", txn));
}

int main(int argc, char **argv) {
    if (argc != 2) {
        (void)fputs("usage: worker PORT\n", stderr);
        return 2;
    }
    struct connection server = {.port = (int)strtol(argv[1], NULL, 10)};
    for (;;) {
        /* A commit in doubt needs no inquiry: either it happened, or the job is back. */
        if (!work_once(&server)) {
            (void)fprintf(stderr, "%s\n", server.reply ? server.reply->str : "no connection");
            disconnect(&server);
            pause_ms(100);
        }
    }
}
