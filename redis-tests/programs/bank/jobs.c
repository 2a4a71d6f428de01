#include "work.h"

#include <stdio.h>
#include <string.h>

void set_up_spaces(struct client *client) {
    insist(client, "TXSPACE.DEFINE spread PARTITIONED");
    insist(client, "TXSPACE.DEFINE coins PARTITIONED");
    for (int i = 0; i < COINS; i++)
        insist(client, "TXSPACE.WRITE coins %d FIELDS 1 n 1", i);
}

bool write_job(struct client *client) {
    struct operation *job = history_begin(JOB);
    (void)ask(client, "TXSPACE.WRITE %s * FIELDS 1 n %d",
              client_random(client, 2) ? "jobs" : "spread", job->number);
    return history_end(job, client_outcome(client));
}

int job_in(const redisReply *entry) {
    int job = (int)number_in(entry->element[1]->element[1]);
    const redisReply *meta = entry->element[2];
    REQUIRE(strcmp(meta->element[2]->str, "attempts") == 0 && number_in(meta->element[3]) == 0,
            "job %d has had an attempt", job);
    return job;
}

static const redisReply *take_job(struct client *client) {
    static const char *const takes[] = {"TAKE jobs", "TAKE spread", "TAKE spread ORDERBY n",
                                        "TAKEANY 2 jobs spread"};
    const char *take = takes[client_random(client, sizeof takes / sizeof *takes)];
    if (!ask(client, "TXSPACE.%s WITHMETA BLOCK 100", take) ||
        client->reply->type == REDIS_REPLY_NIL)
        return NULL;
    return strstr(take, "ANY") ? client->reply->element[1] : client->reply;
}

bool do_job(struct client *client) {
    struct operation *result = history_begin(RESULT);
    if (!client_begin(client, client_random(client, 4) == 0 ? "UNSYNCED" : ""))
        return history_end(result, REFUSED);
    (void)snprintf(result->txn, sizeof result->txn, "%.23s", client->txn);
    const redisReply *entry = take_job(client);
    if (entry)
        result->job = job_in(entry);
    if (!entry ||
        !ask(client, "RPUSH results:%d %d", client_random(client, RESULT_LISTS), result->number))
        return history_end(result, client_give_up(client));
    return history_end(result, client_commit(client, client_random(client, 8) == 0));
}

bool swap_coin(struct client *client) {
    if (!client_begin(client, ""))
        return false;
    bool has_swapped = ask(client, "TXSPACE.TAKE coins") && client_outcome(client) == COMMITTED &&
                       ask(client, "TXSPACE.WRITE coins * FIELDS 1 n 1");
    return (has_swapped ? client_commit(client, false) : client_give_up(client)) == COMMITTED;
}

bool count_coins(struct client *client) {
    if (!ask(client, "TXSPACE.COUNT coins SERIALIZABLE"))
        return false;
    REQUIRE(number_in(client->reply) == COINS, "there are %lld coins", number_in(client->reply));
    return true;
}
