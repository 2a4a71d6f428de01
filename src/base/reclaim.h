/* Frees big structures a little at a time, between commands, so that nobody waits for it. Like the
 * allocator it serves the whole process, and only the reactor thread may use it. */
#pragma once

#include <stdbool.h>

/* Frees some microseconds' worth of `garbage`, and returns true once all of it is gone. A step may
 * itself call reclaim_later. */
typedef bool reclaim_step(void *garbage);

void reclaim_later(reclaim_step *step, void *garbage);

bool reclaim_pending(void);

/* Does a few hundred microseconds of the pending work. */
void reclaim_some(void);

void reclaim_all(void);
