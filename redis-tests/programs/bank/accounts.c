#include "work.h"

#include <stdio.h>

/* Readers look where a commit is under way. */
static atomic_int latest_receipt, latest_accounts[2];

/* Accounts are locked in any order, so some transfers deadlock. */
static struct operation *plan_transfer(struct client *client) {
    struct operation *transfer = history_begin(TRANSFER);
    int from = client_random(client, ACCOUNTS);
    transfer->accounts[0] = from;
    transfer->accounts[1] = (from + 1 + client_random(client, ACCOUNTS - 1)) % ACCOUNTS;
    transfer->amount = 1 + client_random(client, 100);
    return transfer;
}

static bool begin(struct client *client, struct operation *operation, const char *options) {
    if (!client_begin(client, options))
        return history_end(operation, REFUSED);
    (void)snprintf(operation->txn, sizeof operation->txn, "%.23s", client->txn);
    return true;
}

static bool get_account(struct client *client, struct operation *operation, int account) {
    if (!ask(client, "GET account:%d", account))
        return false;
    history_saw(operation, account, number_in(client->reply), false);
    return true;
}

static bool write_ledgers(struct client *client, const struct operation *transfer) {
    latest_accounts[0] = transfer->accounts[0];
    latest_accounts[1] = transfer->accounts[1];
    return ask(client, "RPUSH {account:%d}:ledger %d", transfer->accounts[0], transfer->number) &&
           ask(client, "RPUSH {account:%d}:ledger %d", transfer->accounts[1], transfer->number);
}

static bool increment(struct client *client, struct operation *transfer, int account) {
    if (!ask(client, "INCRBY account:%d %lld", account, history_change(transfer, account)))
        return false;
    history_saw(transfer, account, number_in(client->reply), true);
    return true;
}

/* The values that it writes are right only if nobody has changed what it read. */
static bool read_both(struct client *client, struct operation *transfer) {
    if (!ask(client, "MGET account:%d account:%d", transfer->accounts[0], transfer->accounts[1]))
        return false;
    for (int i = 0; i < 2; i++) {
        int account = transfer->accounts[i];
        long long value = number_in(client->reply->element[i]);
        history_saw(transfer, account, value + history_change(transfer, account), true);
    }
    return true;
}

static bool write_both(struct client *client, const struct operation *transfer) {
    const struct sighting *due = transfer->sightings;
    return ask(client, "MSET account:%d %lld account:%d %lld", due[0].account, due[0].value,
               due[1].account, due[1].value);
}

static bool make_and_undo_a_mistake(struct client *client) {
    return client_ask_about_txn(client, "TXSPACE.SAVEPOINT here") &&
           ask(client, "INCR account:%d", client_random(client, ACCOUNTS)) &&
           client_ask_about_txn(client, "TXSPACE.ROLLBACK TO here");
}

static bool transfer_with(struct client *client, const char *options) {
    char all_options[64];
    (void)snprintf(all_options, sizeof all_options, "%s%s", options,
                   client_random(client, 4) == 0 ? " UNSYNCED" : "");
    struct operation *transfer = plan_transfer(client);
    if (!begin(client, transfer, all_options))
        return false;
    bool is_ready = client_random(client, 3) == 0
                        ? read_both(client, transfer) && write_both(client, transfer)
                        : increment(client, transfer, transfer->accounts[0]) &&
                              increment(client, transfer, transfer->accounts[1]);
    if (is_ready && client_random(client, 6) == 0)
        is_ready = make_and_undo_a_mistake(client);
    /* A third account is only read, which allows write skew if its lock is lost. */
    if (is_ready && client_random(client, 3) == 0)
        is_ready = get_account(client, transfer, client_random(client, ACCOUNTS));
    return history_end(transfer, is_ready && write_ledgers(client, transfer)
                                     ? client_commit(client, client_random(client, 4) == 0)
                                     : client_give_up(client));
}

bool transfer_attached(struct client *client) {
    return transfer_with(client, "SERIALIZABLE");
}

/* The lease ends one whose id never arrived. */
bool transfer_detached(struct client *client) {
    return transfer_with(client, "DETACHED LEASE 4000");
}

static bool queue_increments(struct client *client, const struct operation *transfer) {
    const int *accounts = transfer->accounts;
    return ask(client, "INCRBY account:%d %lld", accounts[0],
               history_change(transfer, accounts[0])) &&
           ask(client, "INCRBY account:%d %lld", accounts[1],
               history_change(transfer, accounts[1]));
}

bool transfer_in_multi(struct client *client) {
    struct operation *transfer = plan_transfer(client);
    bool watches = client_random(client, 2) == 0;
    const int *accounts = transfer->accounts;
    if ((watches && !(ask(client, "WATCH account:%d account:%d", accounts[0], accounts[1]) &&
                      read_both(client, transfer))) ||
        !ask(client, "MULTI")) {
        if (client->reply)
            (void)ask(client, "UNWATCH");
        return history_end(transfer, REFUSED);
    }
    if (!(watches ? write_both(client, transfer) : queue_increments(client, transfer)) ||
        !write_ledgers(client, transfer)) {
        if (client->reply)
            (void)ask(client, "DISCARD");
        return history_end(transfer, REFUSED);
    }
    if (ask(client, "EXEC") && !watches) {
        REQUIRE(client->reply->elements == 4, "EXEC did not run");
        for (int i = 0; i < 2; i++)
            history_saw(transfer, accounts[i], number_in(client->reply->element[i]), true);
    }
    return history_end(transfer, client_outcome(client));
}

static bool end_audit(struct operation *audit, enum outcome outcome) {
    long long total = 0;
    for (int i = 0; i < audit->sighting_count; i++)
        total += balance_of(audit->sightings[i].value);
    REQUIRE(outcome != COMMITTED || total == 0, "the balances add up to %lld", total);
    return history_end(audit, outcome);
}

bool audit_in_transaction(struct client *client) {
    struct operation *audit = history_begin(AUDIT);
    if (!begin(client, audit, "SERIALIZABLE"))
        return false;
    for (int account = 0; account < ACCOUNTS; account++) {
        if (!get_account(client, audit, account))
            return history_end(audit, client_give_up(client));
    }
    return end_audit(audit, client_commit(client, false));
}

bool audit_by_mget(struct client *client) {
    char keys[ACCOUNTS * sizeof " account:99"];
    for (int account = 0, size = 0; account < ACCOUNTS; account++)
        size += snprintf(keys + size, sizeof keys - (size_t)size, " account:%d", account);
    struct operation *audit = history_begin(AUDIT);
    if (!ask(client, "MGET%s", keys))
        return history_end(audit, REFUSED);
    for (int account = 0; account < ACCOUNTS; account++)
        history_saw(audit, account, number_in(client->reply->element[account]), false);
    return end_audit(audit, COMMITTED);
}

bool read_accounts(struct client *client) {
    for (int i = 0; i < ACCOUNTS / 2; i++) {
        struct operation *read = history_begin(AUDIT);
        bool has_read = get_account(client, read, latest_accounts[i % 2]);
        if (!history_end(read, has_read ? COMMITTED : REFUSED))
            return false;
    }
    return true;
}

bool write_receipt(struct client *client) {
    struct operation *receipt = history_begin(RECEIPT);
    int number = receipt->number;
    latest_receipt = number;
    (void)ask(client, "MSET receipt:%d:0 1 receipt:%d:1 1 receipt:%d:2 1", number, number, number);
    return history_end(receipt, client_outcome(client));
}

int count_copies(const redisReply *values) {
    int count = 0;
    for (size_t i = 0; i < values->elements; i++)
        count += values->element[i]->type != REDIS_REPLY_NIL;
    return count;
}

bool read_receipt(struct client *client) {
    int number = latest_receipt;
    if (!ask(client, "GET receipt:%d:%d", number, client_random(client, RECEIPT_COPIES)))
        return false;
    bool was_seen = client->reply->type != REDIS_REPLY_NIL;
    if (!ask(client, "MGET receipt:%d:0 receipt:%d:1 receipt:%d:2", number, number, number))
        return false;
    int copies = count_copies(client->reply);
    REQUIRE(copies == RECEIPT_COPIES || (copies == 0 && !was_seen),
            "receipt %d was seen and then missed", number);
    return true;
}
