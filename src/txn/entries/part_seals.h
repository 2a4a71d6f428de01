/* How a read that takes no locks sees all parts of a PARTITIONED space at one moment.
 *
 * A commit that changes two parts seals a branch in at least one. So if no part had a seal from
 * before the first read until after the last, each such commit was seen in all parts or in none.
 * A reader that keeps failing at that holds new seals back, for a few milliseconds at most. */
#pragma once

#include "txn/state/partition.h"

/* It changes with each seal on the part, and now and then with others. -1 while there is one. */
int64_t part_seals_count(const struct engine *engine, struct bytes key);

void part_seals_hold_back(struct engine *engine, struct bytes key);
void part_seals_let_go(struct engine *engine, struct bytes key);

/* For a statement that is about to seal its branch. False if it has to wait. */
bool part_seals_admit(struct statement *statement);

/* For a branch that has been sealed, and has all its locks. */
void part_seals_note(const struct txn *txn);
