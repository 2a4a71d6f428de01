/* A transaction: one made by BEGIN, or the unnamed one of a command outside any. See
 * txn/control/commit.h for how it ends. */
#pragma once

#include "base/number.h"
#include "txn/control/statement.h"

/* It is open in the first three. */
enum txn_state { TXN_ACTIVE, TXN_FAILED, TXN_PREPARED, TXN_COMMITTED, TXN_ABORTED };

enum upgrade_rule { UPGRADE_UNCHECKED, UPGRADE_LENIENT, UPGRADE_STRICT };

struct txn_options {
    struct read_policy policy;
    enum upgrade_rule upgrade;
    bool is_detached;
    bool continues_on_error;
    int64_t lease; /* 0 is none */
    struct bytes name;
    uint64_t client; /* the session that begins it */
};

struct savepoint {
    struct bytes name;
    struct undo_mark mark;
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
    struct bytes name;
    uint64_t client;
    struct bytes failure; /* the error that made it fail */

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
    uint64_t scope; /* never 0 */
    size_t entry_drafts;
    struct record redo;
    struct buffer effects;
    size_t extra_bytes; /* what counts towards its size beside those two and its locks */
    struct savepoint *savepoints;
    size_t savepoint_count;
    size_t savepoint_capacity;
    struct chain overlays;
    size_t sightings;
    size_t sighted_bytes; /* their ids */
};

static inline bool txn_is_explicit(const struct txn *txn) {
    return txn->id != 0;
}

static inline struct txn *txn_of_owner(const struct lock_owner *owner) {
    return CONTAINER_OF(owner, struct txn, owner);
}

/* The engine is started. It holds a reference for as long as the transaction is open. */
struct txn *txn_begin(struct engine *engine, const struct txn_options *options);

/* The same with an id from a record. */
struct txn *txn_reopen(struct engine *engine, uint64_t id, const struct txn_options *options);

/* One that was over before it began, to stand in for a BEGIN that was refused. It has no id, and
 * the caller holds the one reference. */
struct txn *txn_stillborn(struct engine *engine);

/* For txn/control/commit.c: it has neither work nor locks left. */
void txn_close(struct txn *txn, enum txn_state state);

static inline struct txn *txn_retain(struct txn *txn) {
    txn->references++;
    return txn;
}

void txn_release(struct txn *txn);

/* For commands on their own. */
struct txn *txn_borrow_spare(struct engine *engine);
void txn_return_spare(struct txn *txn);

/* The open transaction with that id, or NULL. */
struct txn *txn_find(const struct engine *engine, uint64_t id);

/* Ids as clients know them. Parsing gives 0 for text that is no id. */
enum { TXN_ID_SIZE = NUMBER_TEXT_SIZE + 2 };
struct bytes txn_format_id(uint64_t id, char room[TXN_ID_SIZE]);
uint64_t txn_parse_id(struct bytes text);

const char *txn_state_name(enum txn_state state);

/* The TXABORTED error for a transaction that was aborted, without a line end. */
void txn_describe_abort(enum abort_cause cause, struct buffer *error);

/* Does nothing unless it is active. */
void txn_fail(struct txn *txn, struct bytes error);

/* Notes that it is in use, and restarts its lease. */
void txn_renew(struct txn *txn);
void txn_set_lease_running(struct txn *txn, bool is_running);

/* Whether it may grow by `size` bytes. If not, its statement fails. */
bool txn_has_room(struct txn *txn, size_t size);

/* False if the limits do not allow another. */
bool txn_add_savepoint(struct txn *txn, struct bytes name);

/* Both are false for an unknown name. */
bool txn_release_savepoint(struct txn *txn, struct bytes name);
bool txn_roll_back_to(struct txn *txn, struct bytes name);
