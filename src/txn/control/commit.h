/* The end of a transaction. Its record is queued before its locks are released, so the journal has
 * commits in the order in which they can depend on one another. */
#pragma once

#include "txn/control/txn.h"

/* Whether a record of that size would be taken. If not, the statement fails. */
bool commit_is_possible(struct statement *statement, size_t size);

/* Cannot fail. `now` starts the leases and delays of its entries. */
void commit_prepared(struct txn *txn, int64_t now);

/* As a delay: the space's backoff applies. */
enum { NO_CHOSEN_DELAY = -1 };

/* What a whole ROLLBACK asks for the entries that the transaction took. */
struct rollback_terms {
    enum { COUNT_ATTEMPT, COUNT_NO_ATTEMPT, COUNT_LAST_ATTEMPT } counting;
    int64_t delay;
    bool has_reason;
    struct bytes reason;
};

/* As commit_abort, for ABORT_ROLLBACK. */
void commit_roll_back(struct txn *txn, const struct rollback_terms *terms);

/* For an open transaction. Its suspended command, if it has one, fails. The entries that it took
 * get an attempt if the cause counts as one. */
void commit_abort(struct txn *txn, enum abort_cause cause);

/* The same on any terms. */
void commit_abort_on(struct txn *txn, enum abort_cause cause, struct rollback_terms terms);

/* Logs and applies all that it has changed so far, and hands over its effects. */
void commit_work(struct txn *txn);

/* Lets a statement that works in place keep what it has changed, and then wait. Any other has its
 * changes undone when it waits, as ever. */
void commit_so_far(struct statement *statement);

/* Follows commit_work: notes the outcome, releases the locks and closes the transaction. */
void commit_close(struct txn *txn);

/* For a transaction that has just been prepared, or has been rebuilt from its record. */
void commit_mark_prepared(struct txn *txn);

/* Adds the PREPARED operation from which it can be rebuilt. */
void commit_describe_prepared(const struct txn *txn, struct record *record);
