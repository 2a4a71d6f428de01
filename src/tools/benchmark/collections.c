/* One big collection of 17-byte names. */
#include "tools/benchmark/workload.h"

#define NAME "member:@"
#define SADD "SADD bench:set " NAME

static void push_name(struct operation *operation) {
    SEND(operation->connection, "LPUSH bench:list " NAME, operation->serial);
}

static void push_number(struct operation *operation) {
    SEND(operation->connection, "LPUSH bench:list #", operation->serial);
}

static void verify_pushed(struct run *run) {
    expect("the length of the list", ASK_NUMBER(&run->control, "LLEN bench:list"), run->completed);
}

static void add_member(struct operation *operation) {
    SEND(operation->connection, SADD, operation->serial);
}

static void verify_added(struct run *run) {
    expect("the number of members", ASK_NUMBER(&run->control, "SCARD bench:set"), run->completed);
}

static void fill_set(struct run *run) {
    for (uint64_t member = 0; member < run->size; member++)
        TELL(&run->control, SADD, member);
}

static void seek_member(struct operation *operation) {
    SEND(operation->connection, "SISMEMBER bench:set " NAME, pick_item(operation));
}

static void check_found(struct operation *operation, const struct response *response) {
    (void)operation;
    expect("the reply to SISMEMBER", response_number(response, 0), 1);
}

static void fill_hash(struct run *run) {
    for (uint64_t field = 0; field < run->size; field++)
        TELL(&run->control, "HSET bench:hash " NAME " old-value:@", field, field);
}

static void set_field(struct operation *operation) {
    SEND(operation->connection, "HSET bench:hash " NAME " new-value:@", pick_item(operation),
         operation->serial);
}

static void check_replaced(struct operation *operation, const struct response *response) {
    (void)operation;
    expect("the number of new fields", response_number(response, 0), 0);
}

const struct workload collection_workloads[] = {
    {"lpush", "LPUSH of SIZE names to one list", 1000000, .once_each = true, .steps = {{push_name}},
     .verify = verify_pushed},
    {"lpush-number", "LPUSH of SIZE integers to one list", 1000000, .once_each = true,
     .steps = {{push_number}}, .verify = verify_pushed},
    {"sadd", "SADD of SIZE names to one set", 1000000, .once_each = true, .steps = {{add_member}},
     .verify = verify_added},
    {"sismember", "SISMEMBER of any of SIZE members", 1000000, .prepare = fill_set,
     .steps = {{seek_member, check_found}}},
    {"hset-field", "HSET of any of the SIZE fields of one hash", 1000000, .prepare = fill_hash,
     .steps = {{set_field, check_replaced}}},
    {0}};
