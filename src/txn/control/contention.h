/* When a statement cannot have a lock: saying who is in the way, and breaking deadlocks. */
#pragma once

#include "txn/control/txn.h"

struct deadlock {
    struct link link;
    int64_t time;
    uint64_t victim;
    size_t count;
    uint64_t cycle[]; /* each waits for the next; commands on their own are left out */
};

/* Fails a statement with LOCKED. It is queued, or else a pause holds it back. */
void contention_fail_locked(struct statement *statement);

/* Breaks every cycle that a statement has closed by being suspended. */
void contention_break_deadlocks(struct statement *statement);

/* Returns false to stop. */
typedef bool txn_visitor(void *context, const struct txn *txn);

/* Visits once each transaction that `txn` is queued behind, commands on their own too. */
void contention_each_blocker(const struct txn *txn, txn_visitor *visit, void *context);

void contention_forget_deadlocks(struct engine *engine);

/* Aborts a transaction that waits for a lock, as the victim of a cycle. That has the id of each
 * member as a varint, or 0 for a command outside a transaction. */
void contention_abort_for_cycle(struct txn *victim, struct bytes cycle);
