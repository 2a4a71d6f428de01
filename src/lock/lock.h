/* The lock table: a lock for each name that is held or waited for.
 *
 * Names have two levels: a key, and the parts of a space under it. See lock/hold.h for holding,
 * lock/queue.h for the rules of granting and waking, and lock/deadlock.h for cycles. */
#pragma once

#include "base/chain.h"
#include "base/table.h"
#include "lock/mode.h"

/* The mask for a bit-field of that width. */
#define LOW_BITS(count) ((UINT64_C(1) << (count)) - 1)

enum lock_kind {
    LOCK_ON_KEY,
    LOCK_ON_ENTRY,
    LOCK_ON_TEMPLATE, /* held shared by a serializable reader; matching changes wait for it */
    LOCK_ON_CHANGE,   /* held by such a change while it waits; new templates wait for it */
};

/* What a lock needs only once it is shared, waited for, or has parts or an attachment. Until then
 * it points to its table's blank annex: read it freely, and write only through lock_open_annex. */
struct lock_annex {
    struct lock_table *table;
    uint32_t more_holders[MODE_COUNT]; /* beyond the first */
    struct chain queue;
    struct {
        uint32_t by_mode[MODE_COUNT];
        uint32_t bystanders;
        uint32_t yielding;
        uint32_t restless;
    } asleep;                /* the requests in the queue that have not been woken */
    struct table entries;    /* a key's LOCK_ON_ENTRY parts */
    struct table predicates; /* its other parts */
    void *attachment;        /* the user's; see on_forget */
};

/* A transaction may have millions, so with a name of up to 20 bytes it is kept to 64. */
struct lock {
    struct lock *key; /* itself, for a key */
    struct chain holds;
    struct lock_annex *annex;
    uint64_t name_size : 48;
    unsigned database : 16;
    uint8_t kind;    /* an enum lock_kind */
    bool is_watched; /* set it to have on_loosened called once */
    uint8_t held;    /* the modes that have a holder */
    uint8_t held_by_several;
    char name[];
};

enum request_style {
    REQUEST_PLAIN,
    REQUEST_BYSTANDER, /* will hold nothing, so it waits for holders only */
    REQUEST_YIELDING, /* outwaits shared holders, and is woken to give up if a stronger one comes */
};

struct lock_request {
    struct lock *lock; /* NULL while the owner is in no queue */
    struct link link;
    enum lock_mode mode;
    enum request_style style;
    bool is_upgrade;
    bool is_woken;
    bool is_restless;
    uint64_t ticket;
    int64_t since;
};

/* A transaction, as the lock table knows it. Zeroed, it holds nothing. */
struct lock_owner {
    struct chain holds; /* in the order of the statements that last added a mode */
    size_t hold_count;
    size_t name_bytes; /* of the locks that it holds */
    uint64_t statement;
    uint64_t step;        /* counts those of all its runs */
    uint64_t first_step;  /* of the current run */
    uint64_t script_step; /* the one that began its latest script */
    uint64_t seniority;   /* if not 0, its ticket in any queue */
    struct lock_request request;
    struct {
        uint64_t number;
        struct lock_owner *reached_from;
        struct lock_owner *next;
    } search;
};

/* None of these may call back into the lock table, but for lock_note_woken. */
struct lock_events {
    void (*on_wake)(struct lock_table *table, struct lock_owner *owner);
    /* A watched lock has lost a mode or a waiter. */
    void (*on_loosened)(struct lock_table *table, struct lock *lock);
    /* A lock with an attachment is about to be freed. */
    void (*on_forget)(struct lock_table *table, struct lock *lock);
};

struct lock_table {
    const struct lock_events *events;
    struct table *keys; /* one for each database */
    size_t count;       /* of all locks */
    uint64_t last_ticket;
    uint64_t last_search;
    struct lock_annex blank_annex;
};

/* The table must not move. */
void lock_table_init(struct lock_table *table, int database_count,
                     const struct lock_events *events);

/* No lock is left. */
void lock_table_free(struct lock_table *table);

static inline struct bytes lock_name(const struct lock *lock) {
    return (struct bytes){lock->name, lock->name_size};
}

/* NULL if nobody holds or wants it. `key` may be NULL. */
static inline struct lock *lock_find_key(const struct lock_table *table, int database,
                                         struct bytes key) {
    return table->count > 0 ? table_get(&table->keys[database], key) : NULL;
}

static inline struct lock *lock_find_entry(const struct lock *key, struct bytes id) {
    return key && key->annex->entries.count > 0 ? table_get(&key->annex->entries, id) : NULL;
}

/* Both make the lock if need be; the caller then grants it or queues for it. Templates and changes
 * share one set of names. */
struct lock *lock_open_key(struct lock_table *table, int database, struct bytes key);
struct lock *lock_open_part(struct lock *key, enum lock_kind kind, struct bytes name);

/* The lock's own annex, which is made if need be. */
struct lock_annex *lock_open_annex(struct lock *lock);

/* Frees the lock, and then its key's, if nothing needs it any more. */
void lock_collect(struct lock *lock);

/* Tickets give waiters their order. */
static inline uint64_t lock_next_ticket(struct lock_table *table) {
    return ++table->last_ticket;
}
