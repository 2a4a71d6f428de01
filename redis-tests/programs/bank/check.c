#include "order.h"
#include "work.h"

#include <stdlib.h>

static struct ledger read_ledger(struct client *client, int account) {
    const redisReply *list = insist(client, "LRANGE {account:%d}:ledger 0 -1", account);
    struct ledger ledger = {calloc(list->elements + 1, sizeof(struct operation *)),
                            calloc(list->elements + 1, sizeof *ledger.values),
                            (long long)list->elements};
    REQUIRE(ledger.transfers && ledger.values, "a ledger is too long");
    for (size_t i = 0; i < list->elements; i++) {
        struct operation *transfer = history_find(number_in(list->element[i]), TRANSFER);
        transfer->traces++;
        ledger.transfers[i] = transfer;
        ledger.values[i + 1] = ledger.values[i] + history_change(transfer, account);
    }
    REQUIRE(number_in(insist(client, "GET account:%d", account)) == ledger.values[ledger.length],
            "account %d differs from its ledger", account);
    return ledger;
}

/* A job's trace is its entry or its result. */
static void trace_jobs(struct client *client) {
    for (int i = 0; i < RESULT_LISTS; i++) {
        const redisReply *list = insist(client, "LRANGE results:%d 0 -1", i);
        for (size_t j = 0; j < list->elements; j++) {
            struct operation *result = history_find(number_in(list->element[j]), RESULT);
            result->traces++;
            history_find(result->job, JOB)->traces++;
        }
    }
    for (int i = 0; i < 2; i++) {
        const redisReply *entries = insist(
            client, "TXSPACE.READ %s COUNT ALL WITHMETA SERIALIZABLE", i ? "jobs" : "spread");
        for (size_t j = 0; j < entries->elements; j++)
            history_find(job_in(entries->element[j]), JOB)->traces++;
    }
}

static void require_outcome(struct client *client, struct operation *operation) {
    static const struct {
        const char *name;
        int traces;
    } deeds[] = {[AUDIT] = {"audit", 0},
                 [TRANSFER] = {"transfer", 2},
                 [RECEIPT] = {"receipt", RECEIPT_COPIES},
                 [JOB] = {"job", 1},
                 [RESULT] = {"result", 1}};
    static const char *const outcomes[] = {
        [UNKNOWN] = "in doubt", [COMMITTED] = "committed", [REFUSED] = "refused"};
    int number = operation->number;
    if (operation->deed == RECEIPT)
        operation->traces = count_copies(
            insist(client, "MGET receipt:%d:0 receipt:%d:1 receipt:%d:2", number, number, number));
    int whole = deeds[operation->deed].traces;
    REQUIRE((operation->traces == whole && operation->outcome != REFUSED) ||
                (operation->traces == 0 && operation->outcome != COMMITTED),
            "%s %d (%s) is %s, and has left %d of %d traces", deeds[operation->deed].name, number,
            operation->txn, outcomes[operation->outcome], operation->traces, whole);
}

void check_history(struct client *client) {
    struct ledger ledgers[ACCOUNTS];
    for (int account = 0; account < ACCOUNTS; account++)
        ledgers[account] = read_ledger(client, account);
    trace_jobs(client);
    for (int number = 1; number <= history_count(); number++)
        require_outcome(client, history_at(number));
    REQUIRE(count_coins(client), "the coins cannot be counted");
    require_one_order(ledgers);
    for (int account = 0; account < ACCOUNTS; account++) {
        free(ledgers[account].transfers);
        free(ledgers[account].values);
    }
}
