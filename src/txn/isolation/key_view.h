/* Which version of a key a statement sees. For this folder; commands use txn/keys/keys.h. */
#pragma once

#include "txn/isolation/locking.h"

/* A key, and what lies under its name for one statement. */
struct key_place {
    struct database *database;
    struct bytes key;
    uint64_t hash;
    struct key_draft *draft; /* the one that the statement sees, or NULL */
    struct object *object;   /* or NULL; it may have expired, or be a space without substance */
};

/* From here on the statement may reveal what has been committed under that name. */
struct key_place key_view_locate(const struct statement *statement, int database, struct bytes key);

/* The horizon under which the statement sees the object's fields; see store/hash.h. */
int64_t key_view_horizon(const struct statement *statement, const struct key_place *place);

/* Whether the object's time is up, or that of all its fields, and the transaction did not have it
 * locked at that moment. */
bool key_view_has_lost(const struct statement *statement, const struct key_place *place);

/* Whether there is an object, and it exists for the statement. */
bool key_view_shows(const struct statement *statement, const struct key_place *place);

/* Removes a lost object that nobody has locked, if the statement may. */
void key_view_reap(struct statement *statement, struct key_place *place);

/* For a lookup that will hold a lock: waits for those who keep an expired key, and removes it. So
 * whoever holds any lock on an expired key has held it since before. It waits likewise for those
 * who keep a field, and removes some that have lapsed. `lock` may be NULL. */
bool key_view_clear_expired(struct statement *statement, struct key_place *place,
                            struct lock *lock);
