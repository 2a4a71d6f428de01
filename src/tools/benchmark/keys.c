/* Plain strings: a 16-byte key with a 32-byte value, which ends with the key's number. */
#include "tools/benchmark/workload.h"

#define SET_OLD "SET bench:@ an-old-value-of-a-key:@"
#define SET_NEW "SET bench:@ a-new-value-for-a-key:@"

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

const struct workload key_workloads[] = {
    {"fill", "SET of SIZE new keys", 1000000, .once_each = true, .steps = {{set_next}},
     .verify = verify_filled},
    {"set", "SET of any of SIZE keys", 1000000, .prepare = fill_keys, .steps = {{set_any}},
     .verify = verify_set},
    {"get", "GET of any of SIZE keys", 1000000, .prepare = fill_keys,
     .steps = {{get_any, check_value}}},
    {0}};
