/* The clients of a run, all driven by one thread. */
#pragma once

#include "tools/benchmark/histogram.h"
#include "tools/benchmark/options.h"

struct measurement {
    double seconds;
    double server_cpu_seconds; /* of all its threads, by INFO */
    double server_memory;      /* used_memory at the end */
    struct histogram latency;  /* nanoseconds for a whole operation, with its retries */
};

/* Connects the clients and waits until the bystanders are blocked. */
struct load *load_open(const struct options *options, const struct workload *workload,
                       struct run *run);

/* Runs until a limit is reached or SIGINT comes, and lets the operations under way finish. */
void load_measure(struct load *load, struct measurement *measurement);

void load_close(struct load *load);

bool load_was_interrupted(void);
