/* Plain strings: a 16-byte key with a 32-byte value, which ends with the key's number. */
#include "base/memory.h"
#include "base/number.h"
#include "tools/benchmark/workload.h"

#include <inttypes.h>
#include <stdio.h>

#define SET_OLD "SET bench:@ an-old-value-of-a-key:@"
#define SET_NEW "SET bench:@ a-new-value-for-a-key:@"

enum { LARGE_VALUE = 256 * 1024, OLD_VALUE = 32, APPENDED = 10 };

static void fill_keys(struct run *run) {
    for (uint64_t key = 0; key < run->size; key++)
        TELL(&run->control, SET_OLD, key, key);
}

static void set_next(struct operation *operation) {
    SEND(operation->connection, SET_NEW, operation->serial, operation->serial);
}

static void verify_filled(struct run *run) {
    expect("the number of keys", ASK_NUMBER(&run->control, "DBSIZE"), run->completed);
}

/* The books hold the last key that was set. */
static void set_any(struct operation *operation) {
    uint64_t key = pick_item(operation);
    SEND(operation->connection, SET_NEW, key, key);
    memcpy(buffer_reserve(&operation->run->books, sizeof key), &key, sizeof key);
}

static void verify_set(struct run *run) {
    uint64_t key = 0;
    memcpy(&key, run->books.data, sizeof key);
    const struct response *value = ASK(&run->control, "GET bench:@", key);
    if (!bytes_start_with(response_text(value, 0), BYTES("a-new-value")))
        fail("check failed: the last key that was set lacks its new value");
    expect("the number of keys", ASK_NUMBER(&run->control, "DBSIZE"), run->size);
}

static void get_any(struct operation *operation) {
    SEND(operation->connection, "GET bench:@", pick_item(operation));
}

static void check_value(struct operation *operation, const struct response *response) {
    expect("the number in a value", response_number(response, 0), operation->notes[0]);
}

static void set_large(struct operation *operation) {
    static char value[LARGE_VALUE];
    char key[sizeof "bench:" + NUMBER_TEXT_SIZE];
    (void)snprintf(key, sizeof key, "bench:%" PRIu64, pick_item(operation));
    struct bytes words[] = {BYTES("SET"), bytes_of(key), {value, sizeof value}};
    connection_queue_words(operation->connection, words, COUNT_OF(words));
}

static void verify_large(struct run *run) {
    uint64_t key = response_number(ASK(&run->control, "RANDOMKEY"), 0);
    expect("the size of a value", ASK_NUMBER(&run->control, "STRLEN bench:#", key), LARGE_VALUE);
}

static void append_any(struct operation *operation) {
    SEND(operation->connection, "APPEND bench:@ @", pick_item(operation), operation->serial);
}

static void check_appended(struct operation *operation, const struct response *response) {
    (void)operation;
    uint64_t size = response_number(response, 0);
    if (size <= OLD_VALUE || (size - OLD_VALUE) % APPENDED != 0)
        fail("check failed: a value has a size that appending cannot give");
}

static void expire_any(struct operation *operation) {
    SEND(operation->connection, "EXPIRE bench:@ 3600", pick_item(operation));
}

static void check_expiring(struct operation *operation, const struct response *response) {
    (void)operation;
    expect("the reply to EXPIRE", response_number(response, 0), 1);
}

static void publish(struct operation *operation) {
    SEND(operation->connection, "PUBLISH bench:@ a-message-that-nobody-hears",
         pick_item(operation));
}

static void check_unheard(struct operation *operation, const struct response *response) {
    (void)operation;
    expect("the number of receivers", response_number(response, 0), 0);
}

const struct workload key_workloads[] = {
    {"fill", "SET of SIZE new keys", 1000000, .once_each = true, .steps = {{set_next}},
     .verify = verify_filled},
    {"set", "SET of any of SIZE keys", 1000000, .prepare = fill_keys, .steps = {{set_any}},
     .verify = verify_set},
    {"get", "GET of any of SIZE keys", 1000000, .prepare = fill_keys,
     .steps = {{get_any, check_value}}},
    {"set-large", "SET of 256 KB to any of SIZE keys", 100, .steps = {{set_large}},
     .verify = verify_large},
    {"append", "APPEND of 10 bytes to any of SIZE keys", 1000000, .prepare = fill_keys,
     .steps = {{append_any, check_appended}}},
    {"expire", "EXPIRE of any of SIZE keys", 1000000, .prepare = fill_keys,
     .steps = {{expire_any, check_expiring}}},
    {"publish", "PUBLISH to any of SIZE channels without subscribers", 1000,
     .steps = {{publish, check_unheard}}},
    {0}};
