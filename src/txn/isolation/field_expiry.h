/* The expiry of a hash's fields, under the same rules as that of keys.
 *
 * What a statement sees does not depend on how far their removal has got: it has a horizon for each
 * hash (store/hash.h). That is now, or the time at which its transaction locked the key. */
#pragma once

#include "lock/lock.h"
#include "txn/state/engine_state.h"

/* What one call below removes at most. */
enum { FIELDS_IN_SLICE = 512 };

/* Whether a field of `object` has lapsed that a holder of `lock`, which may be NULL, still sees. */
bool field_expiry_is_held_up(const struct engine *engine, const struct object *object,
                             const struct lock *lock);

/* Removes some lapsed fields of a committed hash that nobody has locked, or the hash if all have
 * lapsed, and notes that in the engine's own record. Returns how many fields went. The object may
 * move. */
size_t field_expiry_remove(struct engine *engine, struct database *database, struct object *hash);

/* The same for a hash that may be locked, and is then set aside; see txn/isolation/expiry.h. */
size_t field_expiry_attend(struct engine *engine, struct database *database, struct object *hash);
