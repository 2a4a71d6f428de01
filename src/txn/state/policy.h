/* How a command reads and how long it waits: set on a session, a transaction or the command. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* The named ones go from weakest to strongest, and may be compared. */
enum level {
    LEVEL_UNNAMED,
    LEVEL_DIRTY_READ,
    LEVEL_READ_COMMITTED,
    LEVEL_REPEATABLE_READ,
    LEVEL_SERIALIZABLE,
};

enum read_lock { READ_LOCK_NONE, READ_LOCK_UPGRADABLE, READ_LOCK_EXCLUSIVE };

/* A zeroed policy names nothing. */
struct read_policy {
    enum level level;
    enum read_lock lock;
    bool has_lock_timeout;
    int64_t lock_timeout;
};

/* Naming a level drops the inherited lock; naming only a lock keeps the inherited level. */
static inline struct read_policy policy_inherit(struct read_policy outer,
                                                struct read_policy inner) {
    if (inner.level != LEVEL_UNNAMED)
        outer.level = inner.level;
    if (inner.level != LEVEL_UNNAMED || inner.lock != READ_LOCK_NONE)
        outer.lock = inner.lock;
    if (inner.has_lock_timeout) {
        outer.has_lock_timeout = true;
        outer.lock_timeout = inner.lock_timeout;
    }
    return outer;
}
