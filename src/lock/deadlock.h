/* Paths in the graph of who waits for whom. Waiting behind a waiter is an edge too. An owner that
 * has been woken waits for nobody: if it has to queue again, it looks for a cycle then. */
#pragma once

#include "lock/lock.h"

/* Looks for a shortest cycle through an owner that has just queued, in a graph that had none
 * before. Returns the member that waits for `owner`, or NULL. From there `search.reached_from`
 * leads back through the cycle, each time to the member that waits for this one, and ends at
 * `owner`. */
struct lock_owner *lock_find_cycle(struct lock_owner *owner);

/* Whether `waiter` cannot go on before `holder` does, directly or through others. */
bool lock_waits_for(struct lock_owner *waiter, const struct lock_owner *holder);
