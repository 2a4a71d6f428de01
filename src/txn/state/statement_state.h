/* What a statement consists of, and how any part of the engine fails or wakes it.
 * txn/control/statement.h runs it. */
#pragma once

#include "txn/state/engine_state.h"
#include "txn/state/policy.h"
#include "txn/state/undo.h"
#include "txn/state/viewer.h"

/* How the current run stands. statement_end_run acts on it:
 *
 *   state      set by                         its changes  its new locks  and then
 *   RUNNING    statement_begin_run            stay         stay           the reply stands
 *   WAITING    statement_wait_for_*           are undone   stay (1)       suspended, to run again
 *   FAILED     statement_fail                 are undone   go (2)         `error` is the reply
 *   TIMED_OUT  a wait for a match, too late   are undone   go (2)         nil is the reply
 *
 * (1) Not in a wait for a match.  (2) At SERIALIZABLE they are weakened to shared.
 * A suspended statement is WAITING, or FAILED if another has ended its wait. */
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
    WAIT_MOVE,          /* at the gate of txn/state/moving.h */
};

/* What a run may do:
 *
 *   style    outside a transaction  can be taken back  waits for      removes what has expired
 *   SINGLE   works in place         before it changes  locks, a match yes
 *   DRAFTED  makes drafts           at any point       locks, a match yes
 *   BATCH    makes drafts           at any point       locks          yes
 *   FINAL    makes drafts           no                 nothing        no
 *   REPLAY   works in place         no                 nothing        no */
enum run_style {
    RUN_SINGLE,  /* one command that checks all before its first change */
    RUN_DRAFTED, /* one command that cannot tell beforehand whether its record will fit */
    RUN_BATCH,   /* several commands, as in EXEC */
    RUN_FINAL,   /* a batch again, now sure of its locks, with its irreversible steps */
    RUN_REPLAY,  /* repeats a record, with no locks and no logging */
};

static inline bool run_is_batch(enum run_style style) {
    return style == RUN_BATCH || style == RUN_FINAL;
}

static inline bool run_can_be_taken_back(enum run_style style) {
    return style == RUN_DRAFTED || style == RUN_BATCH;
}

/* A run that repeats another must find the data as that one did. */
static inline bool run_is_repetition(enum run_style style) {
    return style == RUN_FINAL || style == RUN_REPLAY;
}

enum run_outcome {
    RUN_DONE,
    RUN_SUSPENDED,
    RUN_FAILED,    /* `error` is the reply */
    RUN_TIMED_OUT, /* no match came: the reply is nil */
};

/* Whether a command waits for a match, and what it replies if its time ends in a wait for a lock.
 */
enum blocking {
    BLOCKING_OFF,
    BLOCKING_OR_LOCKED, /* BLOCK */
    BLOCKING_OR_NIL,    /* BLPOP and its kin */
};

/* What one run of a batch has met so far. */
struct batch_progress {
    bool needs_final_run;       /* it has left out an irreversible step */
    uint64_t flushed_databases; /* a bit for each number, modulo 64, that such a step empties */
    /* Its final run has unlocked or flushed. It cannot wait, so it now goes ahead of the waiters
     * whom that has woken. Until then it must pass over all that the run before it passed over. */
    bool has_released;
    size_t undo_before_command;
    bool is_in_script;    /* so every step must be one that can be taken back */
    bool never_waits;     /* that script reads what is committed */
    unsigned script_slot; /* in a partition: that of the keys of its script, plus 1; or 0 */
    bool has_strayed;     /* its latest command has left that slot, which stops the script */
    bool outlasts_error;  /* a script has ended, whose work stays even if its reply is an error */
};

struct statement {
    struct engine *engine;
    struct txn *txn;

    /* For all its runs. */
    struct undo_mark start;
    struct read_policy inherited; /* from the session and the transaction */
    uint64_t arrival;             /* its ticket, which orders it among waiters */
    int64_t arrived_at;           /* steady time, from which its timeouts count */
    const struct viewer *viewer;  /* whose transactions its errors may name */
    bool touches_keys;            /* its lookups count as uses, for eviction */
    bool ends_txn;                /* COMMIT or PREPARE, whose failure is a rollback */

    /* For the current run. Both flags are only ever set outside a transaction. */
    enum statement_state state;
    enum run_style style;
    bool is_direct;  /* changes committed data in place */
    bool is_probing; /* only checks that it could have its locks, as it ends before anyone looks */
    struct batch_progress batch;
    struct buffer error;

    /* For the command in hand. */
    struct read_policy policy;
    bool writes;
    enum blocking blocking;
    int64_t block_timeout;

    /* Waiting. */
    enum wait_kind wait;
    enum wait_kind previous_wait; /* that of the run before */
    bool has_waited_for_lock;     /* from then on it does not probe, or it could starve */
    bool has_escalated;
    bool is_suspended; /* between two runs, woken or not */
    bool is_unblocked; /* is to act as if its time had run out */
    bool is_postponed; /* woken, but left suspended until the engine's pause ends */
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

    /* See txn/state/stream_waiters.h. */
    struct stream_waiter *stream_waiters;
    struct stream_waiter *stream_batons;
    struct stream_marks *stream_marks; /* may be left from an earlier statement */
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

static inline bool statement_may_block(const struct statement *statement) {
    return statement->blocking != BLOCKING_OFF;
}

static inline enum level statement_level(const struct statement *statement) {
    enum level level = statement->policy.level;
    return level == LEVEL_UNNAMED ? LEVEL_REPEATABLE_READ : level;
}

/* Whether expired data may be removed, in a record of its own, in the course of this statement. */
static inline bool statement_may_reap(const struct statement *statement) {
    return !run_is_repetition(statement->style) && engine_owns_data(statement->engine);
}

/* Whether it sees plain keys as their writers do. */
static inline bool statement_reads_dirty(const struct statement *statement) {
    return statement->policy.level == LEVEL_DIRTY_READ && !statement->writes &&
           statement->policy.lock == READ_LOCK_NONE;
}

/* Bytes that reach the engine's observer if the statement commits, and are dropped if it does not.
 * Append to them only. */
struct buffer *statement_effects(struct statement *statement);
