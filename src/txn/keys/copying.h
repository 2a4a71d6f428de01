/* Repeating what a Redis has done. Its data changes only when it says so: nothing expires or is
 * evicted here while the engine's origin is followed. No transaction may be open meanwhile. */
#pragma once

#include "txn/state/engine_state.h"

/* Between these two no deadline has passed, and all commits are gathered into one record, which
 * ends with the origin as it is by then. */
void copying_begin(struct engine *engine);
void copying_end(struct engine *engine);

/* The rest are for use in between. */

void copying_set_origin(struct engine *engine, struct origin origin);

/* Drops all keys and libraries. */
void copying_drop_all(struct engine *engine);

/* Stores a clone of `value`, without telling anyone. False if the key is there already. */
bool copying_put_key(struct engine *engine, int database, struct bytes key,
                     const struct object *value, int64_t deadline);

void copying_put_libraries(struct engine *engine, const struct library_store *libraries);

/* Sets the origin in a record of its own. */
void copying_note_origin(struct engine *engine, struct origin origin);
