/* Reads that take no locks still wait for a sealed branch (txn/state/partition.h), since their
 * client may have seen its commit in another partition. That cannot be so of one that was sealed
 * after the statement arrived, so no read is starved. */
#pragma once

#include "space/template.h"
#include "txn/state/partition.h"

static inline bool seals_exist(const struct engine *engine) {
    return engine->partition && engine->partition->sealed.first;
}

/* Waits for such changes to a key, whose lock may be NULL. With a `template`, only for those to
 * the whole key or to matching entries of `space`. */
bool seals_await_key(struct statement *statement, const struct lock *key, const struct space *space,
                     const struct template *template);

/* For one that passes over locks: only for changes that leave a matching entry. */
bool seals_await_arrivals(struct statement *statement, const struct lock *key,
                          const struct space *space, const struct template *template);

/* The same for a read of all keys. */
bool seals_await_all(struct statement *statement);
