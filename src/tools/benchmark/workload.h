/* A workload is an operation that clients repeat, and a check of what came of it. An operation is
 * a few steps, and a step is one round trip. Every key that a workload makes begins with "bench:".
 */
#pragma once

#include "base/random.h"
#include "tools/benchmark/connection.h"
#include "tools/benchmark/fail.h"

enum { MOST_STEPS = 3 };

/* One run of one workload. */
struct run {
    struct connection control; /* for setting up and checking */
    const struct address *address;
    struct holder *holders;
    uint64_t size;  /* what it counts is up to the workload */
    uint64_t lanes; /* operations under way at once: clients times pipeline depth */
    struct random random;
    uint64_t completed;
    uint64_t retries;
    uint64_t side_completed; /* operations of the bystanders */
    struct buffer books;     /* the workload's own record of what the server should hold */
    struct buffer pattern;   /* a command that is known only at run time */
};

struct operation {
    struct run *run;
    struct connection *connection;
    uint64_t lane;
    uint64_t serial;   /* counts the run's operations from 0 */
    uint64_t notes[4]; /* carried from step to step */
    bool must_retry;   /* set by a check, to go back to the first step */
    bool is_retry;
};

struct step {
    void (*send)(struct operation *operation);
    /* May be NULL: an error reply fails the run in any case. */
    void (*check)(struct operation *operation, const struct response *response);
};

struct workload {
    const char *name;
    const char *summary;
    uint64_t usual_size;
    bool once_each;                   /* ends after `size` operations */
    bool needs_own_item;              /* `size` must be at least the number of lanes */
    bool feeds_bystanders;            /* each operation lets one of them finish */
    uint64_t wait_ms;                 /* of each operation: intended, so not counted as latency */
    void (*prepare)(struct run *run); /* may be NULL */
    struct step steps[MOST_STEPS];    /* only a single step can be pipelined */
    struct step bystander;            /* if given, `size` more clients block in it over and over */
    bool (*is_over)(struct run *run); /* if given, it ends the run in place of the time */
    void (*verify)(struct run *run);  /* may be NULL if the steps check everything */
};

/* Each list ends with a workload that has no name. */
extern const struct workload job_workloads[], transfer_workloads[], key_workloads[],
    entry_workloads[], query_workloads[], obstacle_workloads[], timer_workloads[],
    stream_workloads[], collection_workloads[];

/* All of them in turn, then NULL. */
const struct workload *workload_at(size_t position);
const struct workload *workload_named(const char *name);

/* Picks one of the run's `size` items, and keeps it in the first note. */
uint64_t pick_item(struct operation *operation);

/* The same, among those that no other lane picks. */
uint64_t pick_own_item(struct operation *operation);

/* A new connection in a transaction, which stays open until close_holders or the program's end. */
struct connection *open_holder(struct run *run);
void close_holders(struct run *run);

/* A field of TXSPACE.INFO for the space "bench:space". */
uint64_t space_info(struct run *run, const char *field);
