/* What the clients of an episode do. Each episode leaves most features out, so that the few that
 * remain meet one another often. A dense episode uses those more often, on less data. */
#pragma once

#include "base/random.h"
#include "model.h"
#include "probe.h"

enum feature {
    USES_PLAIN_KEYS,
    USES_SECOND_SPACE,
    USES_SECOND_DATABASE,
    USES_KEYS_OF_SPACES, /* plain commands on spaces */
    USES_WEAK_LEVELS,
    USES_LOCK_MODIFIERS,
    USES_SESSIONS,
    USES_TIMEOUTS,
    USES_BLOCKING,
    USES_EXEC,
    USES_SAVEPOINTS,
    USES_LOCKS,
    USES_SCAN,
    USES_BROWSE,
    USES_VERSIONS,
    USES_UPGRADE_RULES,
    USES_EXPIRY,
    USES_DELAYS,
    USES_TXN_LEASES,
    USES_DETACHED,
    USES_PREPARE,
    USES_GROUPS,
    USES_TURNS, /* LIMIT and FAIR */
    USES_RATES,
    USES_PAUSES,
    USES_ATTEMPTS,
    USES_OPTIMISM,
    USES_WHOLE_LOCKS,
    USES_REDEFINITION,
    USES_ESCALATION,
    USES_FLUSHES,
    USES_DISCONNECTS,
    USES_CRASHES,
    USES_LATE_TICKS,
    USES_UNMODELLED,
    USES_BALLAST, /* a space so large that the engine indexes it by itself, in slices */
    FEATURES,
};

/* How seldom something is chosen: once in so many times. */
struct odds {
    int command_alone; /* instead of a BEGIN */
    int passing_time;
    int new_index;  /* when fate acts */
    int wrong_type; /* of a plain command's key */
    int conditions; /* that a template may have any */
    int sorting;
    int partial_write;
    int abort_on_error;
};

struct workload {
    struct random random;
    uint64_t features;
    bool is_dense;
    int clients;
    int ids;
    int serial_share; /* of transactions, in quarters */
    int longest;      /* transaction, in commands */
    int longest_wait;
    int crowd; /* a space with so many entries gets no more of new ids */
    int weights[VERBS];
    struct odds odds;
};

/* What a client knows. */
struct client {
    char txn[NAME_SIZE]; /* empty outside a transaction */
    bool is_attached;
    int steps_left;
    bool has_savepoint;
    struct operation scan; /* to go on with, if it has a cursor */
};

void workload_choose(struct workload *workload, uint64_t seed, bool is_dense);

static inline bool workload_uses(const struct workload *workload, enum feature feature) {
    return workload->features >> feature & 1;
}

static inline bool workload_is_busy_queue(const struct workload *workload) {
    return (workload_uses(workload, USES_GROUPS) && workload_uses(workload, USES_TURNS)) ||
           workload_uses(workload, USES_RATES);
}

static inline int workload_below(struct workload *workload, int bound) {
    return (int)random_below(&workload->random, (uint64_t)bound);
}

static inline bool workload_one_in(struct workload *workload, int odds) {
    return workload_below(workload, odds) == 0;
}

/* Whether the feature is in use and its turn has come. */
static inline bool workload_tries(struct workload *workload, enum feature feature, int odds) {
    if (workload->is_dense)
        odds = 2 + odds / 6;
    return workload_uses(workload, feature) && workload_one_in(workload, odds);
}

struct operation operation_of(enum verb verb, int key);

struct read_policy workload_policy(struct workload *workload, bool may_lock);
struct rules workload_rules(struct workload *workload, int key);
int workload_space(struct workload *workload);

/* Fills in a statement whose verb is set. */
void workload_fill(struct workload *workload, const struct model *model, bool in_txn,
                   struct operation *operation);

/* The client's next errand. `fate` is that of its transaction, if it has one. */
void workload_next(struct workload *workload, const struct model *model, int actor,
                   struct client *client, enum fate fate, struct errand *errand);
