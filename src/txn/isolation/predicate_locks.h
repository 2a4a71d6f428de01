/* Predicate locks, which keep phantoms from a serializable transaction. The predicate is a
 * template.
 *
 * Such a lock is a part of its key, held shared by one transaction. A change passes the lock of
 * every template that its old or new fields match. While it waits for one, it holds a lock on the
 * change itself, which new templates that match have to pass in turn. */
#pragma once

#include "space/template.h"
#include "txn/control/txn.h"

/* For a transaction that has passed its intent on the key. `*key_lock` is kept up to date, and
 * `space` may be NULL. */
bool predicate_locks_take(struct statement *statement, int database, struct bytes key,
                          struct lock **key_lock, struct space *space,
                          const struct template *template);

/* Waits unless no other transaction has locked a template that either version, if there is one,
 * matches. `key_lock` may be NULL. */
bool predicate_locks_pass_change(struct statement *statement, struct lock *key_lock,
                                 struct entry *before, struct entry *after);

/* The lock of any template that the entry matches, or NULL. */
struct lock *predicate_locks_find(const struct lock *key_lock, const struct entry *entry);

enum keeper { KEEPER_OWN, KEEPER_OTHER };

/* A lock that `owner`, or another, has held on the entry since before it expired: on its id, on a
 * template that it matches, or on the whole key. NULL if there is none. */
struct lock *predicate_locks_find_keeper(struct lock *key_lock, const struct entry *entry,
                                         const struct lock_owner *owner, enum keeper whose);

/* The lock table's on_forget. */
void predicate_locks_forget(struct lock_table *table, struct lock *lock);
