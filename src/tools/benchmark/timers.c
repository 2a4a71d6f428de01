/* Entries whose time comes: how late one arrives, and how long a great many hold others up. */
#include "tools/benchmark/workload.h"

enum { DELAY_MS = 20 };

static void write_delayed_and_wait(struct operation *operation) {
    SEND(operation->connection, "TXSPACE.WRITE bench:space * DELAY # FIELDS 2 lane # job #",
         DELAY_MS, operation->lane, operation->serial);
    SEND(operation->connection, "TXSPACE.TAKE bench:space WHERE lane = # BLOCK 0", operation->lane);
}

static void check_own_job(struct operation *operation, const struct response *response) {
    expect("the job taken", response_number(response, response->count - 1), operation->serial);
}

static void verify_none_left(struct run *run) {
    expect("the number of keys left", ASK_NUMBER(&run->control, "DBSIZE"), 0);
}

/* Times count from the commit, so one transaction gives all its entries the same millisecond. It
 * is far enough off for the commit to be over and the clients to have started. */
static void write_at_once(struct run *run, const char *pattern) {
    uint64_t milliseconds = 100 + run->size / 1000;
    TELL(&run->control, "TXSPACE.WRITE bench:other only FIELDS 1 job 0");
    TELL(&run->control, "TXSPACE.BEGIN");
    for (uint64_t job = 0; job < run->size; job++)
        TELL(&run->control, pattern, milliseconds, job);
    TELL(&run->control, "TXSPACE.COMMIT");
    TELL(&run->control, "TXSPACE.WRITE bench:space last FIELDS 1 job #", run->size);
}

static void write_leased(struct run *run) {
    write_at_once(run, "TXSPACE.WRITE bench:space * LEASE # FIELDS 1 job #");
}

static void write_delayed(struct run *run) {
    write_at_once(run, "TXSPACE.WRITE bench:space * DELAY # FIELDS 1 job #");
}

static void read_first(struct operation *operation) {
    SEND(operation->connection, "TXSPACE.READ bench:space READ_COMMITTED");
}

static void read_elsewhere(struct operation *operation) {
    SEND(operation->connection, "TXSPACE.READ bench:other");
}

static void check_found(struct operation *operation, const struct response *response) {
    if (response_number(response, response->count - 1) > operation->run->size)
        fail("check failed: an entry was read that was never written");
}

static bool all_expired(struct run *run) {
    return space_info(run, "entries") <= 1;
}

static bool all_due(struct run *run) {
    return space_info(run, "delayed") == 0;
}

static void verify_expired(struct run *run) {
    expect("the number of entries", ASK_NUMBER(&run->control, "TXSPACE.COUNT bench:space"), 1);
}

static void verify_due(struct run *run) {
    expect("the number of entries due", ASK_NUMBER(&run->control, "TXSPACE.COUNT bench:space"),
           run->size + 1);
}

const struct workload timer_workloads[] = {
    {"delay", "WRITE DELAY 20 + TAKE BLOCK; the latency is how late the entry comes",
     .wait_ms = DELAY_MS, .steps = {{write_delayed_and_wait, check_own_job}},
     .verify = verify_none_left},
    {"mass-expiry", "READ of another space, until SIZE entries have expired at once", 1000000,
     .prepare = write_leased, .steps = {{read_elsewhere, check_found}}, .is_over = all_expired,
     .verify = verify_expired},
    {"mass-expiry-inside", "the same with READ of the first entry of their own space", 1000000,
     .prepare = write_leased, .steps = {{read_first, check_found}}, .is_over = all_expired,
     .verify = verify_expired},
    {"mass-due", "READ of the first entry, until SIZE entries have come due at once", 1000000,
     .prepare = write_delayed, .steps = {{read_first, check_found}}, .is_over = all_due,
     .verify = verify_due},
    {0}};
