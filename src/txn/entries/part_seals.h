/* How a read that takes no locks sees all parts of a PARTITIONED space at one moment.
 *
 * A commit that changes two parts seals a branch in at least one, and a read waits for the seals
 * that concern it. So if no seal began or ended in any part from before the first read until after
 * the last, each such commit was seen in all parts or in none. A reader that fails at that holds
 * new seals back with a barrier. */
#pragma once

#include "txn/state/partition.h"

/* It grows when a seal on the part begins or ends, and now and then with others. */
int64_t part_seals_count(const struct engine *engine, struct bytes key);

struct barrier *part_seals_barrier(const struct engine *engine, struct bytes key);

/* For a statement that is about to seal its branch. False if it has to wait. */
bool part_seals_admit(struct statement *statement);

/* For a branch that has been sealed, and has all its locks. */
void part_seals_note(const struct txn *txn);
