/* What a take without an id costs its space: a share of the rate, and its group's turn. Neither
 * comes back with a rollback. Both do if the run is undone, as then nobody got the entry. */
#pragma once

#include "space/space.h"

struct txn;

struct handout {
    struct space *space; /* referenced */
    struct entry *entry; /* likewise */
    bool spent_rate;
    uint64_t ticket; /* that its group had in the line, or 0 */
};

/* Call it before the entry is taken. `settings` are those that the take goes by. */
void handouts_add(struct txn *txn, struct space *space, const struct space_settings *settings,
                  struct entry *entry);

/* Takes back all but the first `count` of the current run. */
void handouts_revert(struct txn *txn, size_t count);

/* The run has ended, and those that are left stand. */
void handouts_settle(struct txn *txn);
