/* The command line. */
#pragma once

#include "tools/benchmark/workload.h"

struct options {
    struct address address;
    uint64_t clients;
    uint64_t pipeline;
    double seconds;      /* 0 is no limit */
    uint64_t operations; /* 0 is no limit */
    uint64_t size;       /* 0 is the workload's usual one */
    bool csv;
    bool progress;
    bool keep;
    bool unchecked;
    char **names; /* of known workloads; ends with NULL */
};

/* Ends the program after --help, --list or a mistake. */
struct options options_parse(int argc, char **argv);
