/* What becomes of entries whose taker rolls back: attempts and backoff. */
#pragma once

#include "txn/control/commit.h"

/* Zeroed, it is empty. */
struct takings {
    struct taking {
        struct space *space;
        struct entry *entry;
    } * items;
    size_t count;
    size_t capacity;
};

/* Notes the committed entries that a transaction has taken, before that is undone. */
void attempts_gather(const struct txn *txn, struct takings *takings);

/* Gives each what the terms say, in the engine's own record, and frees the takings. */
void attempts_count(struct engine *engine, struct takings *takings,
                    const struct rollback_terms *terms);

/* Gives a committed entry other attempts, times and failure, in the engine's own record. Its
 * version stays, and nobody is notified. */
void attempts_replace_meta(struct engine *engine, struct space *space, struct entry *entry,
                           struct entry_meta meta, struct entry_failure failure);
