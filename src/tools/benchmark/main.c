/* txspace-benchmark: runs named workloads against a server, checks them, and prints the figures. */
#include "base/memory.h"
#include "tools/benchmark/load.h"

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>

static void print_heading(const struct options *options) {
    if (options->csv)
        puts("workload,clients,pipeline,size,operations,per_second,p50_ms,p99_ms,p999_ms,max_ms,"
             "retries_each,server_cpu_ns,server_memory");
    else
        printf("%-19s %10s %8s %8s %8s %8s %8s %14s\n", "workload", "per second", "p50 ms",
               "p99 ms", "p99.9 ms", "max ms", "retries", "server CPU ns");
}

static void print_figures(const struct options *options, const char *name, const struct run *run,
                          const struct measurement *measurement) {
    static const double shares[] = {0.5, 0.99, 0.999, 1};
    bool csv = options->csv;
    double completed = (double)run->completed;
    printf(csv ? "%s" : "%-19s", name);
    if (csv)
        printf(",%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",%" PRIu64, options->clients, options->pipeline,
               run->size, run->completed);
    printf(csv ? ",%.0f" : " %10.0f", completed / measurement->seconds);
    for (size_t i = 0; i < COUNT_OF(shares); i++)
        printf(csv ? ",%.3f" : " %8.3f",
               (double)histogram_quantile(&measurement->latency, shares[i]) / 1e6);
    printf(csv ? ",%.2f" : " %8.2f", (double)run->retries / completed);
    printf(csv ? ",%.0f" : " %14.0f", measurement->server_cpu_seconds * 1e9 / completed);
    if (csv)
        printf(",%.0f", measurement->server_memory);
    puts("");
    (void)fflush(stdout);
}

/* Deletes by name, and never flushes: someone else may have begun to use the database. */
static void delete_keys(struct connection *control) {
    uint64_t cursor = 0;
    do {
        const struct response *page = ASK(control, "SCAN # MATCH bench:* COUNT 1000", cursor);
        cursor = response_number(page, 0);
        for (size_t i = 1; i < page->count; i++) {
            const struct bytes words[] = {BYTES("UNLINK"), response_text(page, i)};
            connection_queue_words(control, words, COUNT_OF(words));
        }
    } while (cursor != 0);
    connection_settle(control);
}

static void run_workload(const struct options *options, const struct workload *workload) {
    struct run run = {.size = options->size ? options->size : workload->usual_size,
                      .lanes = options->clients * options->pipeline,
                      .address = &options->address};
    connection_open(&run.control, &options->address);
    if (!options->unchecked && ASK_NUMBER(&run.control, "DBSIZE") > 0)
        fail("database %" PRIu64 " is not empty; choose another with --db",
             options->address.database);
    if (options->progress)
        (void)fprintf(stderr, "%s: preparing\r", workload->name);
    if (workload->prepare)
        workload->prepare(&run);
    connection_settle(&run.control);

    struct measurement *measurement = memory_zalloc(sizeof *measurement);
    struct load *load = load_open(options, workload, &run);
    load_measure(load, measurement);
    if (workload->verify && !options->unchecked)
        workload->verify(&run);
    load_close(load);
    close_holders(&run);
    print_figures(options, workload->name, &run, measurement);

    if (!options->keep && !options->unchecked)
        delete_keys(&run.control);
    connection_close(&run.control);
    buffer_free(&run.books);
    buffer_free(&run.pattern);
    memory_free(measurement);
}

static void allow_many_connections(void) {
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
}

int main(int argc, char **argv) {
    struct options options = options_parse(argc, argv);
    (void)signal(SIGPIPE, SIG_IGN);
    allow_many_connections();
    print_heading(&options);
    for (char **name = options.names; *name && !load_was_interrupted(); name++)
        run_workload(&options, workload_named(*name));
    return 0;
}
