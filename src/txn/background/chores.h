/* What the engine does because its time has come: expiry, the end of delays, dead letters and
 * indexes. Work that a lock holds up is set aside, and taken up again when that lock loosens. */
#pragma once

#include "txn/engine.h"

/* The earliest Unix time after which a chore is due; INT64_MAX for never. */
int64_t chores_next_time(const struct engine *engine);

/* A bounded amount of them, in all databases. Only between commands. */
void chores_do(struct engine *engine);

/* A few of one space's, for a command that is about to look at it. True if there were any: the
 * space may then be gone. */
bool chores_sweep(struct engine *engine, struct space *space);

/* For the lock table's on_loosened. */
void chores_resume(struct engine *engine, const struct lock *lock);

/* Takes up again all that was set aside while the engine could not log. */
void chores_resume_all(struct engine *engine);
