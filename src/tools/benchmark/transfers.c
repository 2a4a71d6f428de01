/* Moving money between two of a few accounts: with locks, with WATCH and retry, and in Lua. */
#include "tools/benchmark/workload.h"

#include "base/memory.h"
#include "partition/slot.h"

#include <inttypes.h>
#include <stdio.h>

enum { OPENING_BALANCE = 1000000000 };

/* The notes. One unit goes from the payer to the payee. */
enum { PAYER, PAYEE, PAYER_BALANCE, PAYEE_BALANCE };

static uint64_t *balances(struct run *run) {
    return (uint64_t *)(void *)run->books.data;
}

static void open_accounts(struct run *run) {
    if (run->size < 2)
        fail("a transfer needs a --size of at least 2");
    buffer_reserve(&run->books, run->size * sizeof(uint64_t));
    for (uint64_t account = 0; account < run->size; account++) {
        balances(run)[account] = OPENING_BALANCE;
        TELL(&run->control, "SET bench:# #", account, OPENING_BALANCE);
    }
}

/* Stricter than the sum: two lost updates cannot hide each other. */
static void verify_balances(struct run *run) {
    for (uint64_t account = 0; account < run->size; account++)
        expect("a balance", ASK_NUMBER(&run->control, "GET bench:#", account),
               balances(run)[account]);
}

static void choose_accounts(struct operation *operation) {
    if (operation->is_retry)
        return;
    struct run *run = operation->run;
    uint64_t payer = random_below(&run->random, run->size);
    operation->notes[PAYER] = payer;
    operation->notes[PAYEE] = (payer + 1 + random_below(&run->random, run->size - 1)) % run->size;
}

static bool payer_is_first(const struct operation *operation) {
    return operation->notes[PAYER] < operation->notes[PAYEE];
}

/* In ascending order, which rules out a deadlock. */
static void read_balances(struct operation *operation) {
    bool in_order = payer_is_first(operation);
    SEND(operation->connection, "MGET bench:# bench:#", operation->notes[in_order ? PAYER : PAYEE],
         operation->notes[in_order ? PAYEE : PAYER]);
}

static void note_balances(struct operation *operation, const struct response *response) {
    bool in_order = payer_is_first(operation);
    operation->notes[PAYER_BALANCE] = response_number(response, in_order ? 1 : 2);
    operation->notes[PAYEE_BALANCE] = response_number(response, in_order ? 2 : 1);
}

static void write_balances(struct operation *operation) {
    const uint64_t *notes = operation->notes;
    SEND(operation->connection, "SET bench:# #", notes[PAYER], notes[PAYER_BALANCE] - 1);
    SEND(operation->connection, "SET bench:# #", notes[PAYEE], notes[PAYEE_BALANCE] + 1);
}

/* A nil at the end is an EXEC that lost the race. */
static void book_transfer(struct operation *operation, const struct response *response) {
    operation->must_retry = response_text(response, response->count - 1).size == 0;
    if (operation->must_retry)
        return;
    balances(operation->run)[operation->notes[PAYER]]--;
    balances(operation->run)[operation->notes[PAYEE]]++;
}

static void lock_and_read(struct operation *operation) {
    choose_accounts(operation);
    SEND(operation->connection, "TXSPACE.BEGIN UPGRADABLE_READ");
    read_balances(operation);
}

static void lock_and_read_unsynced(struct operation *operation) {
    choose_accounts(operation);
    SEND(operation->connection, "TXSPACE.BEGIN UPGRADABLE_READ UNSYNCED");
    read_balances(operation);
}

static bool is_in_upper_slots(uint64_t account) {
    char key[32];
    (void)snprintf(key, sizeof key, "bench:%" PRIu64, account);
    return slot_of(bytes_of(key)) >= SLOT_COUNT / 2;
}

/* With two partitions, each has one half of the slots. */
static void lock_and_read_by_slots(struct operation *operation, bool crosses) {
    enum { MOST_TRIES = 1000 };
    const uint64_t *notes = operation->notes;
    for (int tries = 0; tries < MOST_TRIES; tries++) {
        choose_accounts(operation);
        if (crosses == (is_in_upper_slots(notes[PAYER]) != is_in_upper_slots(notes[PAYEE]))) {
            SEND(operation->connection, "TXSPACE.BEGIN UPGRADABLE_READ");
            read_balances(operation);
            return;
        }
    }
    fail("there are no two such accounts; give a greater --size");
}

static void lock_and_read_near(struct operation *operation) {
    lock_and_read_by_slots(operation, false);
}

static void lock_and_read_far(struct operation *operation) {
    lock_and_read_by_slots(operation, true);
}

static void write_and_commit(struct operation *operation) {
    write_balances(operation);
    SEND(operation->connection, "TXSPACE.COMMIT");
}

static void watch_and_read(struct operation *operation) {
    choose_accounts(operation);
    SEND(operation->connection, "WATCH bench:# bench:#", operation->notes[PAYER],
         operation->notes[PAYEE]);
    read_balances(operation);
}

static void write_and_exec(struct operation *operation) {
    SEND(operation->connection, "MULTI");
    write_balances(operation);
    SEND(operation->connection, "EXEC");
}

static void load_script(struct run *run) {
    const struct bytes words[] = {BYTES("SCRIPT"), BYTES("LOAD"),
                                  BYTES("local b = redis.call('MGET', KEYS[1], KEYS[2]) "
                                        "return redis.call('MSET', KEYS[1], b[1] - 1, "
                                        "KEYS[2], b[2] + 1)")};
    connection_queue_words(&run->control, words, COUNT_OF(words));
    struct bytes digest = response_text(connection_settle(&run->control), 0);
    buffer_printf(&run->pattern, "EVALSHA %.*s 2 bench:# bench:#", BYTES_SHOWN(digest));
    open_accounts(run);
}

static void call_script(struct operation *operation) {
    choose_accounts(operation);
    SEND(operation->connection, operation->run->pattern.data, operation->notes[PAYER],
         operation->notes[PAYEE]);
}

const struct workload transfer_workloads[] = {
    {"transfer", "BEGIN UPGRADABLE_READ + MGET; SET + SET + COMMIT, among SIZE accounts", 10,
     .prepare = open_accounts,
     .steps = {{lock_and_read, note_balances}, {write_and_commit, book_transfer}},
     .verify = verify_balances},
    {"transfer-unsynced", "the same with BEGIN UNSYNCED", 10, .prepare = open_accounts,
     .steps = {{lock_and_read_unsynced, note_balances}, {write_and_commit, book_transfer}},
     .verify = verify_balances},
    {"transfer-near", "transfer, within one half of a router's slots", 10000,
     .prepare = open_accounts,
     .steps = {{lock_and_read_near, note_balances}, {write_and_commit, book_transfer}},
     .verify = verify_balances},
    {"transfer-far", "transfer, from one half to the other", 10000, .prepare = open_accounts,
     .steps = {{lock_and_read_far, note_balances}, {write_and_commit, book_transfer}},
     .verify = verify_balances},
    {"transfer-watch", "WATCH + MGET; MULTI + SET + SET + EXEC, until it succeeds", 10,
     .prepare = open_accounts,
     .steps = {{watch_and_read, note_balances}, {write_and_exec, book_transfer}},
     .verify = verify_balances},
    {"transfer-lua", "the same in one EVALSHA", 10, .prepare = load_script,
     .steps = {{call_script, book_transfer}}, .verify = verify_balances},
    {0}};
