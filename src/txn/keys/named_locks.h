/* Locks that a transaction asks for, or gives up, by name. `id` is NULL for the whole key. */
#pragma once

#include "txn/control/statement.h"

/* `mode` is shared, upgradable or exclusive. */
bool named_lock(struct statement *statement, int database, struct bytes key, const struct bytes *id,
                enum lock_mode mode);

bool named_unlock(struct statement *statement, int database, struct bytes key,
                  const struct bytes *id, bool only_checks, bool *was_held);
