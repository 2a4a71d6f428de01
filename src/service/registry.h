/* The commands that a server knows, with their statistics. */
#pragma once

#include "service/command.h"

#include <stdint.h>

enum { DURATION_BUCKETS = 32 };

struct command_stats {
    uint64_t calls;
    uint64_t nanoseconds;
    uint64_t rejected; /* refused before it ran */
    uint64_t failed;
    uint64_t durations[DURATION_BUCKETS]; /* number n has the calls of up to 2^n microseconds */
};

static inline void command_stats_add_call(struct command_stats *stats, uint64_t nanoseconds) {
    size_t bucket =
        nanoseconds <= 1000 ? 0 : 64 - (size_t)__builtin_clzll((nanoseconds - 1) / 1000);
    stats->calls++;
    stats->nanoseconds += nanoseconds;
    stats->durations[bucket < DURATION_BUCKETS ? bucket : DURATION_BUCKETS - 1]++;
}

enum { MOST_COMMAND_NUMBERS = 1024 };

struct registered_command {
    const struct command *command;
    const char *group;                       /* as in COMMAND DOCS: "string", "sorted-set", ... */
    unsigned categories;                     /* enum category */
    size_t number;                           /* its own among all commands and subcommands */
    const struct registered_command *parent; /* of a subcommand */
    struct command_stats stats;
    struct registered_command *subcommands;
    size_t subcommand_count;
};

/* Starts out empty. */
struct registry *registry_new(void);
void registry_free(struct registry *registry);

void registry_add(struct registry *registry, const char *group, const struct command *family);

/* Both ignore case, and give NULL for an unknown name. */
struct registered_command *registry_find(const struct registry *registry, struct bytes name);
struct registered_command *registry_find_subcommand(const struct registered_command *parent,
                                                    struct bytes name);

/* The command or subcommand that a request names, or NULL. */
struct registered_command *registry_find_request(const struct registry *registry, size_t argc,
                                                 const struct bytes *argv);

/* Top-level commands, in the order in which they were added. */
size_t registry_count(const struct registry *registry);
struct registered_command *registry_at(const struct registry *registry, size_t position);
