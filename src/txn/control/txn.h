/* Beginning a transaction, its lease, its limits and its savepoints. See txn/control/commit.h for
 * how it ends. */
#pragma once

#include "base/number.h"
#include "txn/control/statement.h"
#include "txn/state/txn_state.h"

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

/* Whether the transaction, open or ended, is the viewer's to know of. */
bool txn_is_visible(const struct engine *engine, const struct viewer *viewer, uint64_t id);

/* Ids as clients know them. Parsing gives 0 for text that is no id. */
enum { TXN_ID_SIZE = NUMBER_TEXT_SIZE + 2 };
struct bytes txn_format_id(uint64_t id, char room[TXN_ID_SIZE]);
uint64_t txn_parse_id(struct bytes text);

const char *txn_state_name(enum txn_state state);

/* The TXABORTED error for a transaction that was aborted, without a line end. */
void txn_describe_abort(enum abort_cause cause, struct buffer *error);

/* Does nothing unless it is active; nor if that is for a router to say. */
void txn_fail(struct txn *txn, struct bytes error);

/* Names the script whose NOSCRIPT is about to fail it; any other failure forgets that name. The
 * second takes the failure back. */
void txn_note_missing_script(struct txn *txn, struct bytes name);
void txn_revive(struct txn *txn);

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

/* Releases all but the first `kept`. */
void txn_release_savepoints(struct txn *txn, size_t kept);

/* Closes the scopes that were opened from `mark` on, and that no savepoint stands for. */
void txn_close_scopes(struct txn *txn, struct undo_mark mark);
