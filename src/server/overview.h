/* A bounded picture of the spaces and transactions, for /metrics and the status page. Its texts
 * last until the engine next runs. */
#pragma once

#include "base/bytes.h"

#include <stdint.h>

struct engine;

enum { OVERVIEW_SPACES = 1000, OVERVIEW_TXNS = 20, OVERVIEW_WAITS = 24, PARTY_SIZE = 48 };

struct space_row {
    int database;
    struct bytes key;
    size_t entries;
    size_t taken;
    size_t delayed;
    size_t waiters;
};

struct txn_row {
    char id[PARTY_SIZE];
    struct bytes name;
    const char *state;
    const char *level;
    uint64_t client; /* 0 if it is detached */
    int64_t age;     /* milliseconds */
    int64_t idle;
    size_t locks;
};

/* A transaction, or a command outside one. */
struct party {
    char id[PARTY_SIZE];
    struct bytes name;
};

struct wait_row {
    struct party waiter;
    struct party holder;
    struct bytes key;
};

struct overview {
    struct space_row spaces[OVERVIEW_SPACES]; /* the deepest first */
    size_t space_count;
    size_t all_spaces;
    struct txn_row txns[OVERVIEW_TXNS]; /* the oldest first */
    size_t txn_count;
    struct wait_row waits[OVERVIEW_WAITS];
    size_t wait_count;
    bool has_more_waits;
};

/* Release it with memory_free. */
struct overview *overview_take(struct engine *engine);
