/* Cursor stability: locks on entries that last only until a scan moves on.
 *
 * A run only plans which locks become a cursor's, cease to be, or go. lock_end_statement carries
 * that out, so a run that waits or fails has nothing to take back. */
#pragma once

#include "lock/hold.h"

/* As lock_grant, but on an entry a mode that is new is held for the cursor alone. lock_grant on
 * that entry makes it an ordinary lock. */
void lock_grant_to_cursor(struct lock *lock, struct lock_owner *owner, enum lock_mode mode,
                          int64_t now);

/* Passes the cursor's locks under a key, but for those that the current step has asked for. `key`
 * may be NULL. */
void lock_move_cursor(struct hold *key);
