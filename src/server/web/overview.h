/* A bounded picture of the spaces and the waits, for /metrics and the status page. Its texts
 * last until the engine next runs. */
#pragma once

#include "txn/inspect.h"

struct acl_user;
struct server;

enum { OVERVIEW_SPACES = 1000, OVERVIEW_WAITS = 24, PARTY_SIZE = 48 };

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
    const struct acl_user *user;
    struct space_summary spaces[2 * OVERVIEW_SPACES]; /* the deepest first; half is room to sort */
    size_t space_count;
    size_t all_spaces;
    struct wait_row waits[OVERVIEW_WAITS];
    size_t wait_count;
    bool has_more_waits;
};

/* Of the spaces and transactions that `user` may see. Release it with memory_free. */
struct overview *overview_take(const struct server *server, const struct acl_user *user);
