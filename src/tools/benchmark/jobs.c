/* A reliable job cycle in three round trips: add a job, claim one, and finish it. */
#include "tools/benchmark/workload.h"

#include <inttypes.h>

enum { JOB };

/* The books hold a byte for each job that was added: how often it was claimed. */
static uint64_t new_job(struct operation *operation) {
    buffer_append_byte(&operation->run->books, 0);
    return operation->serial;
}

static void check_claim(struct operation *operation, const struct response *response) {
    struct buffer *claims = &operation->run->books;
    uint64_t job = response_number(response, response->count - 1);
    if (job >= claims->size)
        fail("check failed: job %" PRIu64 " was never added", job);
    expect("the number of claims on a job", (uint64_t)++claims->data[job], 1);
    operation->notes[JOB] = job;
}

static void verify_done(struct run *run) {
    expect("the count of jobs done", ASK_NUMBER(&run->control, "INCRBY bench:done 0"),
           run->completed);
}

static void verify_nothing_left(struct run *run) {
    verify_done(run);
    expect("the number of keys left", ASK_NUMBER(&run->control, "DBSIZE"), 1);
}

static void write_job(struct operation *operation) {
    SEND(operation->connection, "TXSPACE.WRITE bench:space * FIELDS 1 job @", new_job(operation));
}

static void take_job(struct operation *operation) {
    SEND(operation->connection, "TXSPACE.BEGIN");
    SEND(operation->connection, "TXSPACE.TAKE bench:space BLOCK 0");
}

static void commit_job(struct operation *operation) {
    SEND(operation->connection, "INCR bench:done");
    SEND(operation->connection, "TXSPACE.COMMIT");
}

static void push_job(struct operation *operation) {
    SEND(operation->connection, "LPUSH bench:jobs job@", new_job(operation));
}

/* Each worker has a list of its own, so that LREM has nothing to search. */
static void move_job(struct operation *operation) {
    SEND(operation->connection, "BLMOVE bench:jobs bench:claimed:# RIGHT LEFT 0", operation->lane);
}

static void remove_job(struct operation *operation) {
    SEND(operation->connection, "MULTI");
    SEND(operation->connection, "INCR bench:done");
    SEND(operation->connection, "LREM bench:claimed:# 1 job@", operation->lane,
         operation->notes[JOB]);
    SEND(operation->connection, "EXEC");
}

static void age_a_transaction(struct run *run) {
    struct connection *control = &run->control;
    TELL(control, "TXSPACE.WRITE bench:space old FIELDS 1 job old");
    ASK(open_holder(run), "TXSPACE.TAKE bench:space");
    for (uint64_t job = 0; job < run->size; job++) {
        TELL(control, "TXSPACE.WRITE bench:space * FIELDS 1 job @", job);
        TELL(control, "TXSPACE.BEGIN");
        TELL(control, "TXSPACE.TAKE bench:space");
        TELL(control, "TXSPACE.COMMIT");
    }
}

static void verify_old_transaction(struct run *run) {
    verify_done(run);
    expect("the number of jobs left", space_info(run, "entries"), 1);
    expect("the number of jobs that are taken", space_info(run, "taken"), 1);
}

const struct workload job_workloads[] = {
    {"jobs", "WRITE; BEGIN + TAKE BLOCK; INCR + COMMIT",
     .steps = {{write_job}, {take_job, check_claim}, {commit_job}}, .verify = verify_nothing_left},
    {"jobs-list", "LPUSH; BLMOVE; MULTI + INCR + LREM + EXEC",
     .steps = {{push_job}, {move_job, check_claim}, {remove_job}}, .verify = verify_nothing_left},
    {"jobs-old-txn", "jobs, while a transaction from SIZE jobs ago stays open", 10000,
     .prepare = age_a_transaction, .steps = {{write_job}, {take_job, check_claim}, {commit_job}},
     .verify = verify_old_transaction},
    {0}};
