/* For txn/entries/selection.c: how a query waits for a match to appear. */
#pragma once

#include "txn/entries/selection.h"

/* Has the statement woken when the space may have something for the query. */
void match_waits_enter(struct space_access *access, const struct query *query);

/* Waits for a match in any of the spaces, which differ. A take also queues for `yield_to`, unless
 * that is NULL. Returns false. */
bool match_waits_begin(struct space_access *accesses, size_t count, const struct query *query,
                       struct lock *yield_to);
