/* What an owner holds, and how it lets go.
 *
 * Each mode of a hold remembers the statement that took it, so that a failed statement or a
 * savepoint can give back just its own. A statement that waits runs several times, and may want
 * other locks each time: it asks again for all that it needs, and lock_trim drops the rest. */
#pragma once

#include "lock/lock.h"

struct hold {
    struct lock *lock;
    struct lock_owner *owner;
    struct hold *key; /* the owner's hold on the key, for an entry or a template */
    struct link in_lock;
    struct link in_owner;
    mode_set modes;
    mode_set needed; /* asked for in run `run` */
    uint64_t run;
    mode_set kept;         /* of those, by steps that have not been disowned */
    mode_set kept_earlier; /* before step `step` */
    uint32_t step;
    uint64_t taken_by[MODE_INTENT_SHARED];
    uint64_t last_taken_by;
    uint32_t parts[MODE_EXCLUSIVE + 1]; /* held under this key, by mode */
    uint32_t templates;                 /* of those, the templates */
    int64_t since;
    int64_t whole_since; /* since when it has had one of MODES_WHOLE */
    uint64_t opened_by;  /* the statement */

    /* See lock_grant_to_cursor. */
    mode_set cursor_modes;
    struct link in_cursor_locks;
    mode_set promoted_modes; /* comes back if statement `promoted_by` fails */
    uint64_t promoted_by;
    struct chain cursor_locks; /* under this key */
};

/* `lock` may be NULL. */
struct hold *lock_hold_of(const struct lock *lock, const struct lock_owner *owner);

/* The modes that earlier statements took. `hold` may be NULL. */
mode_set hold_settled_modes(const struct hold *hold);
/* Those, and what this run has asked for so far; not what is left over from an earlier run. */
mode_set hold_modes_in_use(const struct hold *hold);

/* The modes that owners other than that of `own`, which may be NULL, hold. */
mode_set lock_modes_of_others(const struct lock *lock, const struct hold *own);

static inline void lock_begin_statement(struct lock_owner *owner) {
    owner->statement++;
}

/* From now on the statement needs nothing that it does not ask for again. */
static inline void lock_begin_run(struct lock_owner *owner) {
    owner->run++;
}

/* A step is one command of a run that has several. */
static inline void lock_begin_step(struct lock_owner *owner) {
    owner->step++;
}

/* Takes a mode, other than an intent, that lock_allows has just allowed. For a part, the like
 * intent on its key must be allowed too, and comes with it. */
struct hold *lock_grant(struct lock *lock, struct lock_owner *owner, enum lock_mode mode,
                        int64_t now);

/* The same, but on an entry a mode that is new is a cursor-stability lock, which a later step can
 * release early. lock_grant on that entry promotes it to an ordinary one. */
void lock_grant_to_cursor(struct lock *lock, struct lock_owner *owner, enum lock_mode mode,
                          int64_t now);

/* Releases the cursor-stability locks under a key, but for those that the current step has asked
 * for. `key` may be NULL, and may be freed. */
void lock_release_cursor_locks(struct hold *key);

/* Gives back what the current statement took in earlier runs and has not asked for in this one. */
void lock_trim(struct lock_owner *owner);

/* Marks what only the current step has asked for; with `keep_shared`, all but a shared lock on it.
 * That is given back only when the statement ends: one that waits would wake itself by it. */
void lock_disown_step(struct lock_owner *owner, bool keep_shared);
void lock_drop_disowned(struct lock_owner *owner);

/* Gives back what statements from `first_statement` on took; or, with `keep_shared`, weakens it to
 * shared. */
void lock_unwind(struct lock_owner *owner, uint64_t first_statement, bool keep_shared);

/* Gives back those of `modes` that are held and are not intents. The hold may be freed. */
void lock_release(struct hold *hold, mode_set modes);

static inline void lock_release_all(struct lock_owner *owner) {
    if (owner->holds.first)
        lock_unwind(owner, 0, false);
}
