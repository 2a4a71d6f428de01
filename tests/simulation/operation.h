/* The commands that simulated clients send, as data. */
#pragma once

#include "data.h"
#include "txn/state/policy.h"

enum verb {
    /* On whole keys. */
    DO_GET,
    DO_LRANGE,
    DO_EXISTS,
    DO_PTTL,
    DO_SET,
    DO_MSET,
    DO_INCR,
    DO_DEL,
    DO_RENAME,
    DO_PEXPIRE,
    DO_RPUSH,
    DO_LPOP,
    DO_LMOVE,
    DO_BLPOP,
    /* On entries. */
    DO_READ,
    DO_COUNT,
    DO_SCAN,
    DO_BROWSE,
    DO_TAKE,
    DO_CHANGE,
    DO_WRITE,
    /* Other statements. */
    DO_DEFINE,
    DO_LOCK,
    DO_UNLOCK,
    DO_UNMODELLED,
    /* On transactions and databases. */
    DO_BEGIN,
    DO_COMMIT,
    DO_PREPARE,
    DO_ROLLBACK,
    DO_SAVEPOINT,
    DO_ROLLBACK_TO,
    DO_RELEASE,
    DO_RENEW,
    DO_FLUSHDB,
    DO_SWAPDB,
    VERBS,
};

enum strength { NO_LOCK, SHARED, UPGRADABLE, EXCLUSIVE };
enum treatment { BY_DEFAULT, IF_EXISTS, SKIP_LOCKED };
enum presence { EITHER_WAY, IF_ABSENT, IF_PRESENT };
enum job_state { ANY_STATE, READY, TAKEN, DELAYED };
enum counting { AN_ATTEMPT, NO_ATTEMPT, LAST_ATTEMPT };
enum upgrade_rule { UNCHECKED, LENIENT, STRICT };
enum { ALL = MOST_ITEMS + 1, NAME_SIZE = 48, UNKNOWN_PLACE = -1 };

struct operation {
    enum verb verb;
    int key;
    int other_key; /* the same as `key` if there is only one */
    int number;    /* a value, an increment, a savepoint or a line of unmodelled.c */
    struct filter filter;
    struct sorting sorting;
    int limit; /* 0 without COUNT */
    struct read_policy policy;
    enum treatment treatment;
    bool blocks;
    int block_time;
    bool with_meta;
    bool is_stable;
    int after; /* the place in write order that `cursor` stands for */
    char cursor[NAME_SIZE];
    int if_stamp; /* the stamp that `if_version` stands for, or 0 */
    int64_t if_version;
    enum presence presence;
    bool looks_first; /* NX READ_COMMITTED */
    bool is_partial;
    int lease;
    int delay;
    int64_t at;
    enum job_state state;
    enum counting counting;
    bool gives_reason;
    struct pairs pairs; /* to write, or for CHANGE to set and unset */
    struct rules rules;
    enum strength strength;
    bool is_detached;
    bool continues;
    enum upgrade_rule upgrade;
};

enum { MOST_PARTS = 3, MOST_KEPT = 32 };

/* One command, or those of one EXEC or script. */
struct errand {
    int count;
    bool is_exec;
    bool is_script; /* then it counts as an EXEC too, but one that catches its errors */
    bool echoes;    /* the EXEC ends with an ECHO, which the engine saves for a second, final run */
    struct operation parts[MOST_PARTS];
    int64_t arrived;
    int64_t deadline; /* of its wait */
    bool was_suspended;
    /* EXEC, EXISTS on a space, and a wait for a template or a group stay in their queue until its
     * lock is released, even if they would no longer ask for it. */
    bool stays_queued;
    bool was_queued;    /* for a lock, when the engine was last at rest */
    unsigned held_keys; /* those that the engine had granted it when its latest run began */
    int kept_count;
    int kept[MOST_KEPT]; /* the orders of the expired entries that stayed for it then */
    bool met_lock;       /* the model has seen a lock that it could wait for */
};

static inline bool verb_is_statement(enum verb verb) {
    return verb < DO_BEGIN;
}

static inline bool verb_is_on_entries(enum verb verb) {
    return verb >= DO_READ && verb <= DO_WRITE;
}

static inline bool verb_is_for_any_type(enum verb verb) {
    return verb == DO_EXISTS || verb == DO_DEL || verb == DO_RENAME || verb == DO_PEXPIRE ||
           verb == DO_PTTL;
}

static inline bool verb_has_cursor(enum verb verb) {
    return verb == DO_SCAN || verb == DO_BROWSE;
}

const char *state_text(enum job_state state);

static inline bool operation_hands_out(const struct operation *operation) {
    return operation->verb == DO_TAKE && operation->filter.id == NO_ID;
}

/* A TAKE with two keys is a TAKEANY. */
static inline bool operation_takes_any(const struct operation *operation) {
    return operation->verb == DO_TAKE && operation->other_key != operation->key;
}

bool errand_names(const struct errand *errand, int key);
bool errand_keeps(const struct errand *errand, const struct item *item);

struct model;

/* Adds the command's words. `txn` is the id by which to name its transaction, or NULL. */
void operation_spell(const struct operation *operation, const struct model *model, const char *txn,
                     struct buffer *line);
void policy_spell(struct read_policy policy, struct buffer *line);
