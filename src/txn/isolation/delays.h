/* The end of a delay. An update inherits the delay of the version before it, so under a draft
 * several versions share one. It ends for all of them at once, and what holds up one holds up all.
 * It is not logged: it follows from the clock, on any server. */
#pragma once

#include "txn/state/engine_state.h"

/* The locked template that holds up the end of this version's delay, or NULL. */
struct lock *delays_find_template(const struct lock *key_lock, const struct space *space,
                                  const struct entry *version);

void delays_end(struct engine *engine, struct space *space, const struct entry *version);
