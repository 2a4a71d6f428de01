/* One episode's machines, clients and clock. There is one world in a process, because the functions
 * that the linker wraps have no other way to it. Times are microseconds. */
#pragma once

#include "cluster/node/state.h"
#include "session/session.h"
#include "support/fake_disk.h"

enum { MACHINES = 5, CLIENTS = 3, WORKERS = 3, MILLISECOND = 1000, NORMAL_CLOCK_RATE = 16 };

static const int64_t NEVER = INT64_MAX;

struct packet {
    int64_t arrives_at;
    const struct machine *from;
    struct buffer text;
};

/* The job of one of a node's threads. */
struct job {
    struct worker *worker; /* NULL for none */
    int64_t runs_at;       /* NEVER once it has */
    int64_t ends_at;       /* NEVER once the node has been told */
};

/* The voters of one configuration. */
struct voters {
    uint64_t index;
    uint64_t digest; /* of all members and their roles */
    uint64_t ids[MAX_MEMBERS];
    size_t count;
};

/* What the referee remembers of a node, also while it is down. */
struct dossier {
    uint64_t id;
    uint64_t group;
    bool has_history;
    bool has_lost_entries;
    struct voters voters;
    bool is_voter; /* by its own log */
    uint64_t last_term;
    uint64_t spoken_term;
    uint64_t vote_term;
    uint64_t vote;
    uint64_t acknowledged_index;
    uint64_t acknowledged_term;
    uint64_t commit_index; /* in this run */
};

struct machine {
    int number;
    struct cluster_options options;
    struct environment environment;
    struct fake_disk *disk;
    struct dossier dossier;
    bool is_damaged;         /* in a way that no start has dealt with yet */
    bool needs_replacing;    /* the node has said so */
    bool dies_in_snapshot;   /* the next that it takes or fetches */
    bool has_counted_mishap; /* the disk's */
    int64_t starts_at;       /* while it is down */

    int64_t clock; /* as of `clock_read_at`, until which it stands still */
    int64_t clock_read_at;
    int64_t clock_rate;  /* see NORMAL_CLOCK_RATE */
    int64_t clock_error; /* of the time of day, in milliseconds */

    /* While it runs. */
    struct engine *engine;
    struct service *service;
    struct cluster *cluster;
    int64_t wakes_at;
    int64_t paused_until;
    bool is_occupied; /* with a call that lets time pass */
    unsigned restless_turns;
    unsigned delicacies; /* see faults.c */
    unsigned new_links;  /* a bit for each machine that has started since its last turn */
    struct job jobs[WORKERS];
    struct packet *inbox; /* in the order of arrival */
    size_t inbox_count;
    size_t inbox_capacity;
    int64_t last_arrivals[MACHINES];
};

struct world {
    struct random random;
    int64_t now;
    int64_t timeout; /* of an election */
    int64_t latency; /* the longest, on a sound network */
    int64_t disk_time;
    struct machine machines[MACHINES];
    struct machine *current;   /* whose code runs */
    uint64_t group;            /* the first to commit, which the clients use; or 0 */
    struct machine *spotlight; /* the latest to come to a delicate moment, or NULL */
    uint64_t digest;           /* of all messages, to show that a seed repeats */
};

extern struct world world;

/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define EACH_MACHINE(it)                                                                           \
    for (struct machine *it = world.machines; it < world.machines + MACHINES; it++)
/* NOLINTEND(bugprone-macro-parentheses) */

static inline int64_t below(int64_t bound) {
    return (int64_t)random_below(&world.random, (uint64_t)bound);
}

static inline bool one_in(int64_t odds) {
    return below(odds) == 0;
}

static inline int64_t sooner(int64_t a, int64_t b) {
    return a < b ? a : b;
}

static inline unsigned bit_of(const struct machine *machine) {
    return 1U << machine->number;
}

/* Lets the machines and the clients go on until then. */
void world_run_until(int64_t time);

/* The same, but only until a machine steps into the spotlight. */
void world_run_until_spotlight(int64_t time);

/* A machine of the clients' group that believes that it leads, or NULL. */
struct machine *world_find_leader(void);
