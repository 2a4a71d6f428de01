/* What a transaction consists of: one made by BEGIN, or the unnamed one of a command outside any.
 */
#pragma once

#include "txn/state/statement_state.h"

enum txn_state { TXN_ACTIVE, TXN_FAILED, TXN_PREPARED, TXN_COMMITTED, TXN_ABORTED };

enum { SCRIPT_NAME_SIZE = 40 };

enum upgrade_rule { UPGRADE_UNCHECKED, UPGRADE_LENIENT, UPGRADE_STRICT };

struct txn_options {
    struct read_policy policy;
    enum upgrade_rule upgrade;
    bool is_detached;
    bool continues_on_error;
    bool is_unsynced;
    int64_t lease; /* 0 is none */
    struct bytes name;
    uint64_t client;   /* the session that begins it */
    struct bytes user; /* as in txn/state/viewer.h */
};

struct savepoint {
    struct bytes name;
    struct undo_mark mark;
    uint64_t scope;
    uint64_t first_statement;
};

struct txn {
    struct engine *engine;
    uint64_t id; /* 0 for a command on its own */
    size_t references;
    enum txn_state state;
    enum abort_cause cause;
    struct link in_engine;

    struct read_policy policy;
    enum upgrade_rule upgrade;
    bool is_detached;
    bool continues_on_error;
    bool is_unsynced; /* only its end waits for what it `reveals` */
    uint64_t reveals; /* see txn/state/reveals.h */
    struct bytes name;
    uint64_t client;
    struct bytes user;
    struct bytes failure; /* the error that made it fail */
    bool has_taken;       /* an entry, and has not undone that */
    bool is_excused;      /* it has met the server's own trouble, so its end is no attempt */
    char missing_script[SCRIPT_NAME_SIZE + 1]; /* empty unless that is its only failure */

    /* In a partition; see txn/state/partition.h. */
    struct span *span;
    int64_t birth;       /* Unix microseconds */
    bool is_implicit;    /* a router has begun it for a command outside any transaction */
    bool is_reservation; /* see session/manners.h; it is implicit too, and never commits */
    uint64_t sealed_at;  /* a ticket, or 0 */
    struct link in_sealed;

    /* Steady times. */
    int64_t began_at;
    int64_t active_at;
    int64_t lease;
    int64_t lease_left; /* while the clock stands still */
    struct timer lease_timer;

    struct lock_owner owner;
    struct statement statement;

    struct undo *undo;
    size_t undo_count;
    size_t undo_capacity;
    struct undo_prior *priors;
    size_t prior_count;
    size_t prior_capacity;
    uint64_t scope; /* the innermost that is open, or 0 */
    uint64_t last_scope;
    size_t entry_drafts;
    struct handout *handouts; /* of the current run; see txn/state/handouts.h */
    size_t handout_count;
    size_t handout_capacity;
    struct record redo;
    struct buffer effects;
    size_t extra_bytes; /* what counts towards its size beside those two and its locks */
    struct savepoint *savepoints;
    size_t savepoint_count;
    size_t savepoint_capacity;
    struct chain overlays;
    size_t read_set_size;
    size_t read_set_bytes; /* their ids */
};

static inline bool txn_is_explicit(const struct txn *txn) {
    return txn->id != 0;
}

/* Whether a client may have begun it. A router's transaction for one command is none to its client,
 * but a reservation may stand in for one. */
static inline bool txn_may_be_a_clients(const struct txn *txn) {
    return txn_is_explicit(txn) && (!txn->is_implicit || txn->is_reservation);
}

/* Open, and not prepared: it can still run commands, or be rolled back to where it can. */
static inline bool txn_is_working(const struct txn *txn) {
    return txn->state == TXN_ACTIVE || txn->state == TXN_FAILED;
}

static inline bool txn_has_ended(const struct txn *txn) {
    return txn->state == TXN_COMMITTED || txn->state == TXN_ABORTED;
}

static inline struct txn *txn_of_owner(const struct lock_owner *owner) {
    return CONTAINER_OF(owner, struct txn, owner);
}
