/* Whether the history is strictly serializable. */
#pragma once

#include "history.h"

/* The transfers that changed an account, in order. */
struct ledger {
    struct operation **transfers;
    long long *values; /* by version, so there is one more */
    long long length;
};

/* Each operation comes after the writes that it saw or overwrote, before those that it missed, and
 * after all that ended before it began. A cycle in that is a violation. */
void require_one_order(const struct ledger ledgers[ACCOUNTS]);
