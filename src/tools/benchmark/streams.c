/* Streams. An entry has four fields of 60 bytes in all, the last of which ends with its number. */
#include "tools/benchmark/workload.h"

#define FIELDS "kind email state pending owner team-blue payload order-no:@"

static void add_record(struct operation *operation) {
    SEND(operation->connection, "XADD bench:stream * " FIELDS, operation->serial);
}

static void add_number(struct operation *operation) {
    SEND(operation->connection, "XADD bench:stream * n #", operation->serial);
}

static void verify_length(struct run *run) {
    expect("the number of entries", ASK_NUMBER(&run->control, "XLEN bench:stream"), run->completed);
}

static void add_stream(struct operation *operation) {
    SEND(operation->connection, "XADD bench:@ * " FIELDS, operation->serial, operation->serial);
}

static void verify_streams(struct run *run) {
    expect("the number of streams", ASK_NUMBER(&run->control, "DBSIZE"), run->completed);
}

static void create_group(struct run *run) {
    ASK(&run->control, "XGROUP CREATE bench:stream workers 0 MKSTREAM");
}

static void add_and_deliver(struct operation *operation) {
    add_record(operation);
    SEND(operation->connection, "XREADGROUP GROUP workers # COUNT 1 STREAMS bench:stream >",
         operation->lane);
}

static void verify_pending(struct run *run) {
    expect("the number of pending entries",
           ASK_NUMBER(&run->control, "XPENDING bench:stream workers"), run->completed);
}

const struct workload stream_workloads[] = {
    {"xadd", "XADD of SIZE entries", 1000000, .once_each = true, .steps = {{add_record}},
     .verify = verify_length},
    {"xadd-number", "XADD of SIZE entries that are one number", 1000000, .once_each = true,
     .steps = {{add_number}}, .verify = verify_length},
    {"xadd-apart", "XADD of one entry to each of SIZE streams", 100000, .once_each = true,
     .steps = {{add_stream}}, .verify = verify_streams},
    {"xreadgroup", "XADD and XREADGROUP of SIZE entries, which stay pending", 1000000,
     .once_each = true, .prepare = create_group, .steps = {{add_and_deliver}},
     .verify = verify_pending},
    {0}};
