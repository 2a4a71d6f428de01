/* What becomes of entries whose taker rolls back: attempts, backoff and dead letters. */
#pragma once

#include "txn/control/txn.h"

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

/* Gives each an attempt, in the engine's own record, and frees the takings. */
void attempts_count(struct engine *engine, struct takings *takings, int64_t delay);

/* Moves a doomed entry to the dead letters, or puts that off. Only between commands. */
void attempts_move_doomed(struct engine *engine, struct space *space, struct entry *entry);
