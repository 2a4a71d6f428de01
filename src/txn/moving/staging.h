/* The target's side of a switch. Records that arrive are logged, and repeated in a second engine,
 * which is never started. So nothing can see that data, and nothing in it expires. */
#pragma once

#include "txn/state/partition.h"

/* `records` are strings. Another attempt than the latest starts afresh. False if one is malformed,
 * which drops all. */
bool staging_take(struct engine *engine, uint64_t attempt, struct bytes records);

/* How far the staged data has been gone through. Zeroed at first. */
struct admission {
    uint64_t cursor;
    bool has_scanned;
    struct buffer names; /* strings: keys that have been found */
    size_t names_done;
    uint64_t entry_cursor;
};

/* Moves about so many keys or entries of the partition's slots into its database, and notes that in
 * the engine's own record. True when none are left. */
bool staging_admit(struct engine *engine, struct admission *admission, size_t most);

void admission_free(struct admission *admission);

/* Repeats STAGE or ADMIT. */
bool staging_replay(struct engine *engine, enum record_code code, struct decoder *operands);
