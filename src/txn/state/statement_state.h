/* What a statement consists of, and how any part of the engine fails or wakes it.
 * txn/control/statement.h runs it. */
#pragma once

#include "txn/state/engine_state.h"
#include "txn/state/policy.h"
#include "txn/state/undo.h"

enum statement_state {
    STATEMENT_RUNNING,
    STATEMENT_WAITING,
    STATEMENT_FAILED,
    STATEMENT_TIMED_OUT
};

enum wait_kind {
    WAIT_NONE,
    WAIT_LOCK,
    WAIT_MATCH,
    WAIT_MATCH_OR_LOCK, /* a blocked take, queued for a match that is only share-locked */
    WAIT_TURN,          /* for the engine's own work to get on */
};

enum run_style {
    RUN_SINGLE,  /* checks all before its first change, so it can work in place when on its own */
    RUN_DRAFTED, /* may have to be taken back at any point */
    RUN_BATCH,   /* EXEC: drafted, and never waits for a match */
    RUN_FINAL,   /* a batch with steps that cannot be taken back, so it cannot wait at all */
    RUN_REPLAY,  /* repeats a record: no locks, no expiry, no logging */
};

enum run_outcome {
    RUN_DONE,
    RUN_SUSPENDED,
    RUN_FAILED,    /* `error` is the reply */
    RUN_TIMED_OUT, /* no match came: the reply is nil */
};

struct statement {
    struct engine *engine;
    struct txn *txn;
    enum statement_state state;
    enum run_style style;
    struct buffer error;
    struct undo_mark start;
    bool is_direct;  /* changes committed data in place */
    bool is_probing; /* only checks that it could have its locks, as it ends before anyone looks */

    /* The command in hand. */
    struct read_policy inherited;
    struct read_policy policy;
    bool writes;
    bool touches_keys;
    bool blocks;
    bool times_out_nil; /* even in a wait for a lock */
    bool ends_txn;      /* so that its failure is a rollback */
    int64_t block_timeout;

    /* A batch that met a step which cannot be taken back leaves it out, and asks to be run again.
     */
    bool needs_final_run;
    bool has_forgiven;
    size_t undo_before_command;
    uint64_t flushed_databases; /* a bit for each number, modulo 64, that a left-out step empties */

    uint64_t arrival;
    int64_t arrived_at; /* steady */
    enum wait_kind wait;
    enum wait_kind previous_wait;
    bool has_waited_for_lock;
    bool is_suspended;
    bool is_unblocked;
    void (*resume)(void *context);
    void *context;
    struct link in_suspended;
    struct heap_node in_ready;
    struct timer timer;

    /* See txn/state/waiters.h. */
    struct waiter *waiters;
    struct template *sought;
    struct wait_queue *baton_queue;
    struct entry *baton_entry;
};

/* The text starts with the error code. Returns false. Ends a suspension too. */
bool statement_fail(struct statement *statement, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Has a suspended statement resumed; the second as if its time had run out. */
void statement_wake(struct statement *statement);
void statement_unblock(struct statement *statement);

/* Has a suspended statement give up its locks and its place in any queue, and try again. */
void statement_let_go(struct statement *statement);

/* The record that is to describe its changes, or NULL if none is needed. */
struct record *statement_record(struct statement *statement);

static inline enum level statement_level(const struct statement *statement) {
    enum level level = statement->policy.level;
    return level == LEVEL_UNNAMED ? LEVEL_REPEATABLE_READ : level;
}

/* Whether expired data may be removed, in a record of its own, in the course of this statement. */
static inline bool statement_may_reap(const struct statement *statement) {
    return statement->style < RUN_FINAL && statement->engine->is_started;
}

/* Bytes that reach the engine's observer if the statement commits, and are dropped if it does not.
 * Append to them only. */
struct buffer *statement_effects(struct statement *statement);
