/* Whole keys, as a statement sees them: its transaction's own changes, and otherwise the version
 * that its level allows. A key is locked before it is found or edited. */
#pragma once

#include "base/random.h"
#include "store/hash.h"
#include "txn/isolation/key_edits.h"
#include "txn/state/access.h"

/* False if the statement must wait or has failed; see txn/control/statement.h. */
bool keys_lock(struct statement *statement, int database, struct bytes key, enum key_access access);

/* Whether it is a space, or is absent and has entries locked. */
bool keys_is_space(const struct statement *statement, int database, struct bytes key);

/* The value, or NULL. Does not count as a use of the key. */
const struct object *keys_find(struct statement *statement, int database, struct bytes key);

/* The same, and it does. */
const struct object *keys_use(struct statement *statement, int database, struct bytes key);

/* The key's value, which keys_find or keys_use has given, as the statement sees it if it is a hash.
 */
struct hash_view keys_view_hash(struct statement *statement, int database,
                                const struct object *object);

/* As keys_rename, but the key stays. */
void keys_copy(struct statement *statement, int database, struct bytes key, int target_database,
               struct bytes target);

/* An estimate of the bytes that a key of any type occupies. */
size_t keys_memory(const struct object *object);

/* The rest lock nothing. */

typedef void object_visitor(void *context, const struct object *object);

/* Visits a few keys, maybe none, and returns the next cursor; 0 starts and ends. A key that is
 * there throughout is visited at least once, and exactly once within one statement. */
uint64_t keys_scan(struct statement *statement, int database, uint64_t cursor,
                   object_visitor *visit, void *context);
size_t keys_count(struct statement *statement, int database);
const struct object *keys_random(struct statement *statement, int database, struct random *random);
