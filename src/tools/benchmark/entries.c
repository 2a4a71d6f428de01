/* A record with a 16-byte id and four fields of 60 bytes in all: as an entry, as a hash, and as an
 * element of a list. Its last field ends with its number. */
#include "tools/benchmark/workload.h"

#define FIELDS "kind email state pending owner team-blue payload order-no:@"
#define WRITE "TXSPACE.WRITE bench:space bench:@ FIELDS 4 " FIELDS
#define HSET "HSET bench:@ " FIELDS
#define RPUSH "RPUSH bench:list bench:@kindemailstatependingownerteam-bluepayloadorder-no:@"

static void fill_with(struct run *run, const char *pattern) {
    for (uint64_t record = 0; record < run->size; record++)
        TELL(&run->control, pattern, record, record);
}

static void fill_space(struct run *run) {
    fill_with(run, WRITE);
}

static void fill_hashes(struct run *run) {
    fill_with(run, HSET);
}

static void fill_list(struct run *run) {
    fill_with(run, RPUSH);
}

static void write_next(struct operation *operation) {
    SEND(operation->connection, WRITE, operation->serial, operation->serial);
}

static void verify_written(struct run *run) {
    expect("the number of entries", space_info(run, "entries"), run->completed);
}

static void hset_next(struct operation *operation) {
    SEND(operation->connection, HSET, operation->serial, operation->serial);
}

static void verify_hashes(struct run *run) {
    expect("the number of hashes", ASK_NUMBER(&run->control, "DBSIZE"), run->completed);
}

static void read_any(struct operation *operation) {
    SEND(operation->connection, "TXSPACE.READ bench:space ID bench:@", pick_item(operation));
}

static void hgetall_any(struct operation *operation) {
    SEND(operation->connection, "HGETALL bench:@", pick_item(operation));
}

static void check_record(struct operation *operation, const struct response *response) {
    expect("the number in a record", response_number(response, response->count - 1),
           operation->notes[0]);
}

static void take_first(struct operation *operation) {
    SEND(operation->connection, "TXSPACE.TAKE bench:space");
}

static void pop_first(struct operation *operation) {
    SEND(operation->connection, "LPOP bench:list");
}

/* The books hold a byte for each record: how often it was removed. */
static void check_removed_once(struct operation *operation, const struct response *response) {
    struct run *run = operation->run;
    if (!run->books.data)
        memset(buffer_reserve(&run->books, run->size), 0, run->size);
    uint64_t record = response_number(response, response->count - 1);
    if (record >= run->size || run->books.data[record]++ != 0)
        fail("check failed: a record came out more often than it went in");
}

static void verify_taken(struct run *run) {
    expect("the number of entries left", ASK_NUMBER(&run->control, "TXSPACE.COUNT bench:space"),
           run->size - run->completed);
}

static void verify_popped(struct run *run) {
    expect("the number of elements left", ASK_NUMBER(&run->control, "LLEN bench:list"),
           run->size - run->completed);
}

const struct workload entry_workloads[] = {
    {"write", "WRITE of SIZE new entries", 1000000, .once_each = true, .steps = {{write_next}},
     .verify = verify_written},
    {"hset", "HSET of the same bytes", 1000000, .once_each = true, .steps = {{hset_next}},
     .verify = verify_hashes},
    {"read", "READ by ID of any of SIZE entries", 1000000, .prepare = fill_space,
     .steps = {{read_any, check_record}}},
    {"hgetall", "HGETALL of the same bytes", 1000000, .prepare = fill_hashes,
     .steps = {{hgetall_any, check_record}}},
    {"take", "TAKE of SIZE entries", 1000000, .once_each = true, .prepare = fill_space,
     .steps = {{take_first, check_removed_once}}, .verify = verify_taken},
    {"lpop", "LPOP of the same bytes", 1000000, .once_each = true, .prepare = fill_list,
     .steps = {{pop_first, check_removed_once}}, .verify = verify_popped},
    {0}};
