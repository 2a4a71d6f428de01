/* Which lock a command has to wait for, or pass over, at an entry. */
#pragma once

#include "txn/entries/space_access.h"

/* A lock that stands between a command and a match. */
struct obstacle {
    struct lock *lock; /* NULL for none */
    enum lock_mode mode;
    bool keeps_expired; /* its holders have to be outwaited */
};

/* What keeps a locking lookup from this version, if anything does. */
struct obstacle obstacle_at_entry(const struct space_access *access, const struct entry *entry);

/* The lock by which the owner of a draft holds it. */
struct obstacle obstacle_at_draft(const struct space_access *access, struct bytes id);
