#include "tools/benchmark/options.h"

#include "base/number.h"

#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { LARGEST_SIZE = 1000000000 };

static const char usage[] =
    "Usage: txspace-benchmark [OPTION ...] WORKLOAD ...\n"
    "Measures txspace or Redis, and checks the result. The database must be empty.\n"
    "\n"
    "  -h, --host HOST       default 127.0.0.1\n"
    "  -p, --port PORT       default 6379\n"
    "  -s, --socket PATH     a Unix socket instead\n"
    "  -a, --password TEXT   default $REDISCLI_AUTH\n"
    "      --db N            default 0\n"
    "  -c, --clients N       default 50\n"
    "  -P, --pipeline N      operations that a client sends at once; default 1\n"
    "  -t, --seconds N       stop after this time; default 5, unless the work has an end\n"
    "  -n, --operations N    stop after this many\n"
    "  -r, --size N          the workload's SIZE\n"
    "      --csv             print comma-separated values\n"
    "      --progress        show progress even if standard error is no terminal\n"
    "      --keep            leave the data in the server\n"
    "      --unchecked       check nothing, for a server that only pretends\n"
    "      --list            list the workloads\n"
    "      --help\n";

enum { DATABASE = 256, CSV, PROGRESS, KEEP, UNCHECKED, LIST, HELP };

static const struct option long_options[] = {{"host", required_argument, NULL, 'h'},
                                             {"port", required_argument, NULL, 'p'},
                                             {"socket", required_argument, NULL, 's'},
                                             {"password", required_argument, NULL, 'a'},
                                             {"db", required_argument, NULL, DATABASE},
                                             {"clients", required_argument, NULL, 'c'},
                                             {"pipeline", required_argument, NULL, 'P'},
                                             {"seconds", required_argument, NULL, 't'},
                                             {"operations", required_argument, NULL, 'n'},
                                             {"size", required_argument, NULL, 'r'},
                                             {"csv", no_argument, NULL, CSV},
                                             {"progress", no_argument, NULL, PROGRESS},
                                             {"keep", no_argument, NULL, KEEP},
                                             {"unchecked", no_argument, NULL, UNCHECKED},
                                             {"list", no_argument, NULL, LIST},
                                             {"help", no_argument, NULL, HELP},
                                             {0}};

static uint64_t number_argument(const char *option, uint64_t least, uint64_t most) {
    uint64_t value = 0;
    if (!number_parse_uint(bytes_of(optarg), &value) || value < least || value > most)
        fail("--%s takes a whole number from %" PRIu64 " to %" PRIu64 ", not \"%s\"", option, least,
             most, optarg);
    return value;
}

static double seconds_argument(void) {
    double value = 0;
    if (!number_parse_double(bytes_of(optarg), &value) || value < 0.1 || value > 1e6)
        fail("--seconds takes a number from 0.1 to 1000000, not \"%s\"", optarg);
    return value;
}

static void list_workloads(void) {
    for (size_t i = 0; workload_at(i); i++) {
        const struct workload *workload = workload_at(i);
        printf("%-19s %s", workload->name, workload->summary);
        if (workload->usual_size > 0)
            printf(" [SIZE %" PRIu64 "]", workload->usual_size);
        printf("\n");
    }
}

static void apply(struct options *options, int option) {
    switch (option) {
    case 'h':
        options->address.host = optarg;
        break;
    case 'p':
        options->address.port = number_argument("port", 1, UINT16_MAX);
        break;
    case 's':
        options->address.socket = optarg;
        break;
    case 'a':
        options->address.password = optarg;
        break;
    case DATABASE:
        options->address.database = number_argument("db", 0, INT32_MAX);
        break;
    case 'c':
        options->clients = number_argument("clients", 1, 100000);
        break;
    case 'P':
        options->pipeline = number_argument("pipeline", 1, 1000);
        break;
    case 't':
        options->seconds = seconds_argument();
        break;
    case 'n':
        options->operations = number_argument("operations", 1, INT64_MAX);
        break;
    case 'r':
        options->size = number_argument("size", 1, LARGEST_SIZE);
        break;
    case CSV:
        options->csv = true;
        break;
    case PROGRESS:
        options->progress = true;
        break;
    case KEEP:
        options->keep = true;
        break;
    case UNCHECKED:
        options->unchecked = true;
        break;
    case LIST:
        list_workloads();
        exit(EXIT_SUCCESS);
    case HELP:
        printf("%s", usage);
        exit(EXIT_SUCCESS);
    default:
        fail("see --help");
    }
}

static void check_workload(const struct options *options, const char *name) {
    const struct workload *workload = workload_named(name);
    if (!workload)
        fail("there is no workload \"%s\"; see --list", name);
    if (options->pipeline > 1 && (workload->steps[1].send || workload->wait_ms > 0))
        fail("%s cannot be pipelined: each operation waits for the server", name);
    uint64_t size = options->size ? options->size : workload->usual_size;
    if (workload->needs_own_item && size < options->clients * options->pipeline)
        fail("%s needs a --size of at least --clients times --pipeline", name);
}

struct options options_parse(int argc, char **argv) {
    struct options options = {
        .address = {.host = "127.0.0.1", .port = 6379, .password = getenv("REDISCLI_AUTH")},
        .clients = 50,
        .pipeline = 1,
        .progress = isatty(STDERR_FILENO)};
    int option = 0;
    while ((option = getopt_long(argc, argv, "h:p:s:a:c:P:t:n:r:", long_options, NULL)) != -1)
        apply(&options, option);
    options.names = argv + optind;
    if (optind == argc)
        fail("name a workload; see --list and --help");
    if (options.keep && argc - optind > 1)
        fail("--keep goes with one workload, as each needs an empty database");
    for (char **name = options.names; *name; name++)
        check_workload(&options, *name);
    return options;
}
