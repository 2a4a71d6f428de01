/* A read across partitions that takes no locks is done again if a commit has disturbed it. So that
 * it ends, it then shuts a barrier against those who would disturb it next. A barrier is no lock:
 * the reader waits for nobody, and nobody is held up for longer than the reader has asked for. */
#pragma once

#include "txn/state/partition.h"

enum { LONGEST_BARRIER_MILLISECONDS = 1000 };

/* It opens by itself after that long, or when all who have shut it have let go. */
void barrier_shut(struct engine *engine, struct barrier *barrier, uint64_t milliseconds);
void barrier_let_go(struct barrier *barrier);

/* False if the statement has to wait. Those that came before it was shut go on. */
bool barrier_admits(const struct barrier *barrier, struct statement *statement);

/* The one for commands that would change the key. Keys share them by their slots. */
static inline struct barrier *barrier_of_slot(struct partition *partition, unsigned slot) {
    return &partition->barriers[slot % COUNT_OF(partition->barriers)];
}
