/* What the engine consists of: the data, its locks, its transactions, its timers and its journal.
 */
#pragma once

#include "lock/lock.h"
#include "space/space.h"
#include "txn/record/journal.h"
#include "txn/record/library_store.h"
#include "txn/record/origin.h"
#include "txn/record/outcomes.h"
#include "txn/record/record.h"
#include "txn/state/shown_versions.h"

#include <stdint.h>

enum { MOST_DATABASES = 16384 };

enum eviction_policy {
    EVICT_NOTHING,
    EVICT_ALLKEYS_LRU,
    EVICT_ALLKEYS_LFU,
    EVICT_ALLKEYS_RANDOM,
    EVICT_VOLATILE_LRU,
    EVICT_VOLATILE_LFU,
    EVICT_VOLATILE_RANDOM,
    EVICT_VOLATILE_TTL,
};

/* Each has a default, and may be changed between commands. Times are in milliseconds. */
struct engine_options {
    int64_t lock_timeout;
    int64_t txn_lease;
    int64_t lock_escalation;
    bool auto_index;
    int64_t max_detached_txns;
    int64_t max_txn_locks;
    int64_t max_txn_savepoints;
    int64_t max_txn_bytes;
    int64_t maxmemory; /* 0 is no limit */
    enum eviction_policy eviction;
    int64_t eviction_samples;
};

/* Counters only: zero them to start afresh. Transactions are those made by BEGIN. */
struct engine_stats {
    uint64_t commits;
    uint64_t aborts[ABORT_CAUSES];
    uint64_t lock_waits;
    uint64_t lock_timeouts;
    uint64_t deadlocks;
    uint64_t expired_keys;
    uint64_t expired_fields;
    uint64_t expired_entries;
    uint64_t evicted_keys;
    uint64_t dead_letters;
};

enum key_event {
    KEY_CHANGED,
    KEY_EXPIRED,
    KEY_EVICTED,
    KEY_FIELDS_EXPIRED,
    KEY_LAST_FIELDS_EXPIRED, /* and the hash has gone with them */
};

struct statement;

/* Told of committed changes, in their order. No function may call back into the engine. */
struct observer {
    void *context;
    void (*on_key)(void *context, int database, struct bytes key, enum key_event event);
    /* Either version may be NULL. */
    void (*on_entry)(void *context, int database, struct bytes key, const struct entry *before,
                     const struct entry *after, bool expired);
    /* Not yet committed: the statement has made a key. This one may add to its effects. */
    void (*on_new_key)(void *context, struct statement *statement, int database, struct bytes key);
    void (*on_effects)(void *context, struct bytes effects);
    /* All keys of the database are about to be dropped or replaced by those of `other` (or -1). */
    void (*on_flush)(void *context, int database, int other);
    /* An entry cannot move, as the space's DEADLETTER key holds another type. Once for each spell.
     */
    void (*on_wrong_dead_letters)(void *context, const struct space *space);
    /* What reads of the space show has changed without a write: a delay has ended, or an attempt
     * has been counted. */
    void (*on_space_shift)(void *context, const struct space *space);
    /* A transaction made by BEGIN has committed its drafts, or taken some or all of them back. */
    void (*on_drafts_end)(void *context, uint64_t txn, bool is_commit);
};

/* Fires once the clock of its heap is past its key. */
struct timer {
    struct heap_node node;
    void (*fire)(struct timer *timer);
};

/* The numbers of the latest records of each kind; see txn/state/reveals.h. */
struct recent_records {
    uint64_t durable;  /* set by the host, if it likes: it only saves work, and may lag */
    uint64_t general;  /* the latest that may have changed anything */
    uint64_t txn_ids;  /* the one that keeps the ids now given out from being used again */
    uint64_t *by_slot; /* for each slot of txn/record/footprint.h; NULL until one has a record */
};

struct engine {
    struct engine_options options;
    struct engine_stats stats;
    struct observer observer;
    int64_t now;    /* Unix milliseconds: for the deadlines of data */
    int64_t steady; /* milliseconds that never jump: for timeouts */
    bool is_started;
    bool is_copying;         /* see txn/keys/copying.h */
    struct journal *journal; /* NULL if nothing is to last */
    uint64_t records;        /* appended to the journal so far */
    uint64_t changes;        /* committed to keys and entries so far */
    struct recent_records recent;
    int database_count;
    struct database **databases;
    struct library_store libraries;
    int lacking_database; /* the one for want of which engine_replay failed, or 0 */

    /* The rest belongs to txn/. */
    struct lock_table locks;
    struct space_listener listener;
    struct random random;
    struct heap timers;  /* on `steady` */
    struct heap leases;  /* timers on `lease_clock` */
    int64_t lease_clock; /* goes with `steady` while `lease_stops` is 0 */
    unsigned lease_stops;
    bool excuses_leases;    /* see engine_excuse_leases */
    bool is_paused;         /* see engine_set_paused */
    struct heap ready;      /* woken statements, by arrival */
    struct chain suspended; /* statements, woken or not */
    size_t suspended_count;
    struct table *wait_queues; /* for each database; see txn/state/waiters.h */
    size_t wait_queue_count;
    struct chain draft_observers; /* waiters whose key has a space in its draft */
    struct btree stream_waiters;  /* see txn/state/stream_waiters.h */
    size_t seekers;               /* statements queued for an entry that a template led them to */
    struct chain open_txns;       /* oldest first */
    struct table txns_by_id;
    size_t detached_count;
    size_t prepared_count;
    size_t entry_drafts;
    struct txn *spare_txn;
    struct outcomes outcomes;
    uint64_t last_stamp;
    uint64_t reserved_stamps;
    struct record own_record;  /* of changes that the engine makes by itself */
    struct buffer unsettled;   /* pointers to spaces that may have become hollow, or ceased to be */
    struct timer expiry_pause; /* is set while the journal has no room */
    bool has_new_dead_letters;
    bool is_evicting;
    struct chain deadlocks; /* newest first */
    size_t deadlock_count;
    struct record gathered; /* while `is_copying` */
    struct origin origin;
    struct partition *partition; /* NULL unless it is one; see txn/state/partition.h */
    struct departure *departure; /* is shown each record; see txn/moving/departure.h */
    struct engine *staging;      /* or NULL; see txn/moving/staging.h */
    size_t kept_for_snapshots;   /* the sum of that field of all spaces */
    struct shown_versions shown_versions;
};

static inline void engine_set_time(struct engine *engine, int64_t now, int64_t steady) {
    engine->now = now;
    if (engine->lease_stops == 0 && !engine->excuses_leases)
        engine->lease_clock += steady - engine->steady;
    engine->excuses_leases = false;
    engine->steady = steady;
}

/* The time that the deadlines of keys and fields are held against. */
static inline int64_t engine_expiry_clock(const struct engine *engine) {
    return engine->is_copying ? 0 : engine->now;
}

/* Whether the engine may remove data by itself. */
static inline bool engine_owns_data(const struct engine *engine) {
    return engine->is_started && !origin_is_followed(&engine->origin);
}

/* For as long as the host holds back what would renew them, the leases of all transactions stand
 * still: the time that engine_set_time adds between these two calls does not count. Pairs may nest
 * or overlap. */
static inline void engine_stop_leases(struct engine *engine) {
    engine->lease_stops++;
}

static inline void engine_resume_leases(struct engine *engine) {
    engine->lease_stops--;
}

/* The same for a command that takes long: the next step of time does not count. */
static inline void engine_excuse_leases(struct engine *engine) {
    engine->excuses_leases = true;
}

static inline void engine_set_timer(struct engine *engine, struct timer *timer, int64_t delay) {
    heap_set(&engine->timers, &timer->node, engine->steady + delay);
}

static inline void engine_cancel_timer(struct engine *engine, struct timer *timer) {
    heap_remove(&engine->timers, &timer->node);
}

/* A number above all before it, also across restarts: for write order, versions, ids and fencing
 * tokens. The next `count` - 1 are the caller's too. */
uint64_t engine_take_stamps(struct engine *engine, uint64_t count);

/* Records become durable in order, so one that can be put off or done without is to be
 * appended only if this is true. */
static inline bool engine_can_log(const struct engine *engine, size_t size) {
    return !engine->journal || !engine->journal->refusal(engine->journal, size);
}

/* Gives the record to the journal, if there is one and the record is not empty, and empties it. */
void engine_append(struct engine *engine, struct record *record);
