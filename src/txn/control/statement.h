/* One command's part in a transaction: its own, if it is outside one.
 *
 *   statement_begin
 *     statement_begin_run, the command's work, statement_end_run
 *     while that says RUN_SUSPENDED: the same again, when `resume` is called
 *   statement_end
 *
 * A function of this folder that takes a statement and returns false has made it wait or fail. The
 * command then returns at once; its changes are undone, and its reply is not to be used. */
#pragma once

#include "txn/engine.h"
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
    struct room *baton_room;
    struct entry *baton_entry;
};

/* `txn` is active and has no statement, or is NULL. `defaults` are the session's. */
struct statement *statement_begin(struct engine *engine, struct txn *txn,
                                  const struct read_policy *defaults);

/* False if it has failed while it was suspended: then go straight to statement_end_run. */
bool statement_begin_run(struct statement *statement, enum run_style style);

/* Starts a command of about `size` bytes within the run. Outside a transaction it reads what is
 * committed, unless it sets `policy` itself. */
bool statement_begin_command(struct statement *statement, bool writes, size_t size);

/* For a command that finds it has far more to write than it was sent. */
bool statement_has_room(struct statement *statement, size_t size);

/* `is_refused` says that the command itself has replied an error. */
enum run_outcome statement_end_run(struct statement *statement, bool is_refused);

/* Also cancels a statement that is suspended. */
void statement_end(struct statement *statement);

/* Takes a batch's work back, to run it again as RUN_FINAL. */
void statement_begin_final_run(struct statement *statement);

/* For a step that cannot be taken back: false if the run is not yet the one to take it. */
bool statement_may_be_final(struct statement *statement);

/* The text starts with the error code. Returns false. Ends a suspension too. */
bool statement_fail(struct statement *statement, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Lets a batch go on after one of its commands has failed or replied an error. That command keeps
 * no more of its locks than if it had run alone. */
void statement_forgive(struct statement *statement);

/* Has a suspended statement resumed; the second as if its time had run out. */
void statement_wake(struct statement *statement);
void statement_unblock(struct statement *statement);

/* Has a suspended statement give up its locks and its place in any queue, and try again. */
void statement_let_go(struct statement *statement);

/* From now on it may wait for a match, for so many milliseconds or with 0 forever. */
void statement_allow_blocking(struct statement *statement, int64_t timeout, bool times_out_nil);

/* Waits for a lock that it may not have. Returns false. */
bool statement_wait_for_lock(struct statement *statement, struct lock *lock, enum lock_mode mode,
                             enum request_style style);

/* Begins to wait for a match, and lets go of its locks. True if the caller is now to say what it
 * waits for; false if its time has run out. */
bool statement_wait_for_match(struct statement *statement);

/* Whether it runs again only because its wait for a match is over. If so, it has timed out. */
bool statement_has_waited_in_vain(struct statement *statement);

/* Waits until the engine has had a turn. True if it cannot, and has to go on now. */
bool statement_wait_for_turn(struct statement *statement);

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
