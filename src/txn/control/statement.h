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

#include "txn/state/statement_state.h"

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

/* Announces a step that cannot be taken back. True if the caller is to take it now, and then the
 * run can no longer be refused. False in a batch, which leaves the step out and goes on to find
 * what it must wait for; it takes the step in its final run. In a script it fails the statement. */
bool statement_begin_irreversible_step(struct statement *statement);

/* Lets a batch go on after one of its commands has failed or replied an error. That command keeps
 * no more of its locks than if it had run alone. */
void statement_forgive(struct statement *statement);

/* Between these two the steps of a batch are a script's calls. Outside a transaction, one that
 * `only_reads` never waits. Its work is taken back to `start`, unless that is NULL, and then it
 * keeps no more of its locks than a command that has failed. */
struct undo_mark statement_begin_script(struct statement *statement, bool only_reads);
void statement_end_script(struct statement *statement, const struct undo_mark *start);

/* From now on it may wait for a match, for so many milliseconds or with 0 forever. */
void statement_allow_blocking(struct statement *statement, int64_t timeout, enum blocking blocking);

/* Waits for a lock that it may not have. Returns false. */
bool statement_wait_for_lock(struct statement *statement, struct lock *lock, enum lock_mode mode,
                             enum request_style style);

/* Begins to wait for a match, and lets go of its locks. True if the caller is now to say what it
 * waits for; false if its time has run out. */
bool statement_wait_for_match(struct statement *statement);

/* Whether it runs again only because its wait for a match is over. If so, it has timed out. */
bool statement_has_waited_in_vain(struct statement *statement);

/* For a woken statement in a pause. One that may write does not run: true if it stays suspended,
 * to be woken when the pause ends. If its time has run out, resuming it only ends it. */
bool statement_sits_out_pause(struct statement *statement);

/* Waits until the engine has had a turn. True if it cannot, and has to go on now. */
bool statement_wait_for_turn(struct statement *statement);
