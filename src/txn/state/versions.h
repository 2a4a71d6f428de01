/* Versions as clients see them. A space that gets a new name may take the place of entries with
 * higher versions, so it gets a floor above those, which stands for every version below it. */
#pragma once

#include "txn/state/txn_state.h"

/* Gives the space a floor as part of the transaction, which has it locked. */
void versions_set_floor(struct txn *txn, struct space *space, uint64_t floor);

/* Gives all spaces of a database in which nothing is locked a floor, at once. */
void versions_set_floor_of_all(struct database *database, uint64_t floor);

/* For txn/state/undo.c. */
void versions_revert_floor(struct space *space, uint64_t prior);
void versions_commit_floor(struct space *space);
