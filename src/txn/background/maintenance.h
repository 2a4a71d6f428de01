/* What the engine does because its time has come: expiry, the end of delays, dead letters and
 * indexes. */
#pragma once

#include "txn/state/engine_state.h"

/* The earliest Unix time after which something is due; INT64_MAX for never. */
int64_t maintenance_next_time(const struct engine *engine);

/* A bounded amount of them, in all databases. Only between commands. */
void maintenance_do(struct engine *engine);
