/* Splitting a command that is only keys, or keys with values, by partition. */
#pragma once

#include "router/errands/steps.h"

/* The same command with only the keys of one partition. */
struct piece {
    struct remote *remote;
    size_t argc;
    struct bytes *argv;
    struct bytes reply;
    bool has_parts; /* its keys are PARTITIONED spaces */
};

struct pieces {
    struct piece *items; /* in the order of the partitions' numbers */
    size_t count;
    size_t *of_key; /* for each key in turn, which of them has it */
    size_t key_count;
};

/* `argv` is the name, and then groups of `step` words that begin with a key. */
struct pieces pieces_split(struct errand *errand, size_t argc, const struct bytes *argv,
                           size_t step);

/* For keys alone: each PARTITIONED space among them gets pieces of its own, one for each part,
 * after the others. `of_key` is not to be used. */
struct pieces pieces_split_for_watch(struct errand *errand, size_t argc, const struct bytes *argv);

/* The piece with an internal command in place of its name. */
struct piece pieces_rename(struct errand *errand, const struct piece *piece, const char *word);
