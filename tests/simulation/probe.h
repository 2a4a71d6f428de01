/* Looks into the engine between commands. The contract leaves open just when the engine aborts a
 * transaction or does maintenance: the model learns the moment here, and then checks that it is a
 * permitted one. */
#pragma once

#include "base/bytes.h"

#include <stdint.h>

struct engine;
struct session;

enum fate {
    IS_ACTIVE,
    IS_FAILED,
    IS_PREPARED,
    LOST_LEASE,
    LOST_DEADLOCK,
    LOST_TO_FLUSH,
    HAS_ENDED, /* in another way */
};

enum fate probe_fate(const struct engine *engine, const char *txn);

/* How many transactions have been lost in those three ways. */
uint64_t probe_losses(const struct engine *engine);

/* Each finds what is committed, also if its time is up. A deadline is 0 for none. */
int64_t probe_key_deadline(const struct engine *engine, int database, const char *key);

struct probed_key {
    bool is_there;
    int entries;
    int64_t deadline;
};

struct probed_key probe_key(const struct engine *engine, int database, const char *key);

struct probed_entry {
    bool is_there;
    bool is_hidden;
    int64_t expires;
    int64_t due;
    int attempts;
};

struct probed_entry probe_entry(const struct engine *engine, int database, const char *key,
                                const char *id);

/* Whether an uncommitted version in the space is hidden until then. */
bool probe_has_delayed_draft(const struct engine *engine, int database, const char *key,
                             const char *id, int64_t due);

struct probed_lock {
    int database;
    struct bytes key;
    struct bytes id; /* without data unless it is an entry's */
    bool is_template;
    int strength; /* from 1 for shared to 3 for exclusive; 0 for a space's presence */
};

/* Lists what an open transaction holds, and returns how much. */
int probe_locks(const struct engine *engine, const char *txn, struct probed_lock *locks, int room);

/* Whether any space is FAIR. */
bool probe_has_line(const struct engine *engine);

/* For a suspended session. The first is for a template, a change that waits for one, or the keeper
 * of something that has expired. */
bool probe_waits_for_template(const struct session *session);
bool probe_waits_for_lock(const struct session *session);

/* Whether the session's suspended command, or else the transaction, has a lock on the key. */
bool probe_holds_key(const struct engine *engine, const struct session *session, const char *txn,
                     int database, const char *key);

/* Whether it has held the entry, which has expired, since before then. */
bool probe_keeps_entry(const struct engine *engine, const struct session *session, const char *txn,
                       int database, const char *key, const char *id);

/* A command first does the maintenance that is due in its space. This does that just before it, so
 * that the model can tell them from the command's own work. */
void probe_sweep(struct engine *engine, int database, const char *key);

/* Checks the lock table of an engine at rest by the contract's rules, without the engine's code: no
 * two holders conflict, every waiter waits for somebody, and there is no cycle. */
void probe_check_locks(const struct engine *engine);
