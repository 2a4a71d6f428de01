/* Looking inside, for commands and monitoring. Nothing here locks or changes anything.
 *
 * The open transactions are `engine.open_txns`, oldest first; see txn/control/txn.h for their
 * fields and ids. txn/control/contention.h tells who waits for whom, and has the latest deadlocks.
 */
#pragma once

#include "txn/control/contention.h"

struct space_summary {
    int database;
    struct bytes key;
    const struct space *space;
    size_t entries; /* committed */
    size_t taken;
    size_t delayed;
    size_t waiters; /* for a match */
    struct space_counts counts;
};

/* In O(1). `space` may be NULL, since an absent one can have waiters. */
struct space_summary inspect_space(const struct engine *engine, int database, struct bytes key,
                                   const struct space *space);

/* The age of the first entry that is neither taken nor delayed, or 0. `space` may be NULL. */
int64_t inspect_oldest_ready(const struct engine *engine, const struct space *space);

/* Visits the committed spaces, without looking at other keys, until the visitor returns false. */
void inspect_each_space(const struct engine *engine,
                        bool (*visit)(void *context, const struct space_summary *summary),
                        void *context);

/* A lock that is held or asked for. Intents that are held are implied, and are left out. */
struct lock_summary {
    const struct lock *lock;
    const struct txn *txn;
    const char *mode;
    bool is_granted;
    int64_t age;
};

typedef void lock_summary_visitor(void *context, const struct lock_summary *summary);

/* Those of one key and its parts; or with no `key` those of all databases. */
void inspect_each_lock(const struct engine *engine, int database, const struct bytes *key,
                       lock_summary_visitor *visit, void *context);

/* The locks that it holds, as counted above. Counting stops at `most`. */
size_t inspect_lock_count(const struct txn *txn, size_t most);
