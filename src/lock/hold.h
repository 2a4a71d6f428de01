/* What an owner holds, and how it lets go.
 *
 * Each mode of a hold remembers the statement that took it, so that a failed statement or a
 * savepoint can give back just its own. A statement that waits runs several times, and may want
 * other locks each time: it asks again for all that it needs, and lock_trim drops the rest. */
#pragma once

#include "lock/lock.h"

/* An entry hold's part in cursor stability; see lock/cursor_locks.h. */
struct hold_cursor {
    struct hold *hold; /* NULL unless it is in its key's `cursor_locks` */
    struct link link;
    mode_set modes; /* held for the cursor alone */

    /* What the current run would make of them. Stale unless `planned_in` is one of its steps. */
    mode_set planned;
    mode_set planned_earlier; /* by the steps before `planned_in` */
    mode_set planned_before_script;
    mode_set passed; /* the cursor has moved on: these go, unless asked for again */
    uint64_t planned_in;
};

/* What a hold needs only once a second statement adds to it, or it has parts or is a cursor's. */
struct hold_annex {
    struct hold *key;
    struct hold_cursor cursor;

    /* Statements. */
    uint64_t opened_by;
    uint64_t taken_by[MODE_INTENT_SHARED];

    int64_t whole_since; /* the Unix time since when it has had one of MODES_WHOLE */

    /* For a key: what the owner holds under it. It has an intent for each count that is not 0. */
    uint32_t parts[MODE_EXCLUSIVE + 1];
    uint32_t templates;
    struct chain cursor_locks;
};

/* One owner's share of one lock, in 80 bytes. Only `modes` counts for other owners. The other sets
 * say when each of those modes is to be given back, and may still name one that has been. */
struct hold {
    struct lock *lock;
    struct lock_owner *owner;
    union {
        struct hold *key;         /* the owner's hold on the key, for an entry or a template */
        struct hold_annex *annex; /* with `has_annex` */
    };
    struct link in_lock;
    struct link in_owner;
    mode_set modes : MODE_COUNT;
    bool has_annex : 1;
    uint64_t last_taken_by : 55; /* the statement; without an annex it took every mode */
    uint64_t since : 49;         /* Unix time */

    /* What the current statement has asked of it. Stale unless `asked_by` is a step of the current
     * run. Each set lies within the one before it. */
    mode_set needed : MODE_INTENT_SHARED; /* in this run: lock_trim leaves these */
    mode_set kept
        : MODE_INTENT_SHARED; /* by steps that did not fail: lock_end_statement leaves these */
    mode_set kept_earlier
        : MODE_INTENT_SHARED; /* by steps before `asked_by`: lock_disown_step leaves these */
    mode_set kept_before_script : MODE_INTENT_SHARED; /* lock_disown_script leaves these */
    uint64_t asked_by : 59;                           /* the latest step to do so */
};

/* The statement that first took it. */
static inline uint64_t hold_opened_by(const struct hold *hold) {
    return hold->has_annex ? hold->annex->opened_by : hold->last_taken_by;
}

static inline int64_t hold_since(const struct hold *hold) {
    return (int64_t)hold->since;
}

/* The Unix time since when it has had one of MODES_WHOLE, which it has. */
static inline int64_t hold_whole_since(const struct hold *hold) {
    return hold->has_annex ? hold->annex->whole_since : hold_since(hold);
}

/* For a key: how many parts under it the owner holds in that mode, and how many templates. */
static inline uint32_t hold_part_count(const struct hold *key, enum lock_mode mode) {
    return key->has_annex ? key->annex->parts[mode] : 0;
}

static inline uint32_t hold_template_count(const struct hold *key) {
    return key->has_annex ? key->annex->templates : 0;
}

/* `lock` may be NULL. */
struct hold *lock_hold_of(const struct lock *lock, const struct lock_owner *owner);

/* The modes that earlier statements took. `hold` may be NULL. */
mode_set hold_settled_modes(const struct hold *hold);
/* Those, less what a cursor has passed in this run. */
mode_set hold_standing_modes(const struct hold *hold);
/* Those, and what this run has kept so far; not what is left over from an earlier run. */
mode_set hold_modes_in_use(const struct hold *hold);

/* The modes that owners other than that of `own`, which may be NULL, hold. */
static inline mode_set lock_modes_of_others(const struct lock *lock, const struct hold *own) {
    return own ? (lock->held & ~own->modes) | lock->held_by_several : lock->held;
}

static inline void lock_begin_statement(struct lock_owner *owner) {
    owner->statement++;
}

/* From now on the statement needs nothing that it does not ask for again. */
static inline void lock_begin_run(struct lock_owner *owner) {
    owner->first_step = ++owner->step;
}

/* For a run that is about to wait: lock_trim is to give back all that it has asked for so far. */
static inline void lock_renounce_run(struct lock_owner *owner) {
    lock_begin_run(owner);
}

/* A step is one command of a run that has several. */
static inline void lock_begin_step(struct lock_owner *owner) {
    owner->step++;
}

/* The steps that follow are the calls of a script. */
static inline void lock_begin_script(struct lock_owner *owner) {
    owner->script_step = ++owner->step;
}

/* Takes a mode, other than an intent, that lock_allows has just allowed. For a part, the like
 * intent on its key must be allowed too, and comes with it. */
struct hold *lock_grant(struct lock *lock, struct lock_owner *owner, enum lock_mode mode,
                        int64_t now);

/* Gives back what the current statement took in earlier runs and has not asked for in this one. */
void lock_trim(struct lock_owner *owner);

/* Mark what only the current step, or the current script, has asked for; with `keep_shared`, all
 * but a shared lock on it. That is given back only when the statement ends: one that waits would
 * wake itself by it. */
void lock_disown_step(struct lock_owner *owner, bool keep_shared);
void lock_disown_script(struct lock_owner *owner, bool keep_shared);

/* For a statement that has succeeded. It keeps only what its last run has asked for, in steps that
 * did not fail, and its cursors move on. */
void lock_end_statement(struct lock_owner *owner);

/* Gives back what statements from `first_statement` on took; or, with `keep_shared`, weakens it to
 * shared. */
void lock_unwind(struct lock_owner *owner, uint64_t first_statement, bool keep_shared);

/* Gives back those of `modes` that are held and are not intents. The hold may be freed. */
void lock_release(struct hold *hold, mode_set modes);

static inline void lock_release_all(struct lock_owner *owner) {
    if (owner->holds.first)
        lock_unwind(owner, 0, false);
}
