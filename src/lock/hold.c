#include "lock/hold.h"

#include "lock/queue.h"

#include <assert.h>

struct hold *lock_hold_of(const struct lock *lock, const struct lock_owner *owner) {
    if (!lock)
        return NULL;
    /* Either list may be long, but rarely both, so walk them side by side. */
    struct link *of_lock = lock->holds.first;
    struct link *of_owner = owner->holds.first;
    for (; of_lock && of_owner; of_lock = of_lock->next, of_owner = of_owner->next) {
        struct hold *hold = CONTAINER_OF(of_lock, struct hold, in_lock);
        if (hold->owner == owner)
            return hold;
        hold = CONTAINER_OF(of_owner, struct hold, in_owner);
        if (hold->lock == lock)
            return hold;
    }
    return NULL;
}

static mode_set modes_taken_since(const struct hold *hold, uint64_t first_statement) {
    mode_set modes = 0;
    for (unsigned mode = 0; mode < MODE_INTENT_SHARED; mode++) {
        if (hold->taken_by[mode] >= first_statement)
            modes |= MODE_BIT(mode);
    }
    return modes & hold->modes;
}

mode_set hold_settled_modes(const struct hold *hold) {
    return hold ? hold->modes & ~modes_taken_since(hold, hold->owner->statement) : 0;
}

static mode_set modes_needed(const struct hold *hold) {
    return hold->demand.run == hold->owner->run ? hold->demand.needed & hold->modes : 0;
}

mode_set hold_modes_in_use(const struct hold *hold) {
    return hold ? hold_settled_modes(hold) | modes_needed(hold) : 0;
}

mode_set lock_modes_of_others(const struct lock *lock, const struct hold *own) {
    mode_set own_modes = own ? own->modes : 0;
    mode_set modes = 0;
    for (unsigned mode = 0; mode < MODE_COUNT; mode++) {
        if (lock->holders[mode] > (own_modes >> mode & 1))
            modes |= MODE_BIT(mode);
    }
    return modes;
}

static struct hold *new_hold(struct lock *lock, struct lock_owner *owner, int64_t now) {
    struct hold *hold = memory_alloc(sizeof *hold);
    *hold =
        (struct hold){.lock = lock, .owner = owner, .since = now, .opened_by = owner->statement};
    chain_append(&lock->holds, &hold->in_lock);
    chain_insert(&owner->holds, &hold->in_owner, owner->holds.first);
    owner->hold_count++;
    owner->name_bytes += lock->name_size;
    return hold;
}

static struct hold *open_hold(struct lock *lock, struct lock_owner *owner, int64_t now) {
    struct hold *hold = lock_hold_of(lock, owner);
    if (hold)
        return hold;
    hold = new_hold(lock, owner, now);
    if (lock->kind == LOCK_ON_ENTRY || lock->kind == LOCK_ON_TEMPLATE) {
        hold->key = lock_hold_of(lock->key, owner);
        if (!hold->key)
            hold->key = new_hold(lock->key, owner, now);
        hold->key->templates += lock->kind == LOCK_ON_TEMPLATE;
    }
    return hold;
}

static void set_mode(struct hold *hold, enum lock_mode mode) {
    assert(!(hold->modes & MODE_BIT(mode)));
    assert(!(lock_modes_of_others(hold->lock, hold) & mode_conflicts(mode)));
    hold->modes |= MODE_BIT(mode);
    hold->lock->holders[mode]++;
}

static void clear_mode(struct hold *hold, enum lock_mode mode) {
    assert(hold->modes & MODE_BIT(mode));
    assert(hold->lock->holders[mode] > 0);
    hold->modes &= ~MODE_BIT(mode);
    hold->lock->holders[mode]--;
}

static void add_mode(struct hold *hold, enum lock_mode mode, uint64_t statement) {
    set_mode(hold, mode);
    hold->taken_by[mode] = statement;
    if (hold->key && hold->key->parts[mode]++ == 0)
        set_mode(hold->key, mode_intent(mode));
}

static void leave_cursor(struct hold *hold) {
    if (hold->cursor.modes)
        chain_remove(&hold->key->cursor_locks, &hold->cursor.link);
    hold->cursor.modes = 0;
}

struct hold *lock_grant(struct lock *lock, struct lock_owner *owner, enum lock_mode mode,
                        int64_t now) {
    assert(MODE_BIT(mode) & MODES_ASKED);
    assert(lock->kind == LOCK_ON_KEY || mode <= MODE_EXCLUSIVE);
    struct hold *hold = open_hold(lock, owner, now);
    if (hold->demand.run != owner->run)
        hold->demand.needed = hold->demand.kept = hold->demand.kept_earlier = 0;
    else if (hold->demand.step != owner->step)
        hold->demand.kept_earlier = hold->demand.kept;
    hold->demand.needed |= MODE_BIT(mode);
    hold->demand.kept |= MODE_BIT(mode);
    hold->demand.run = owner->run;
    hold->demand.step = owner->step;
    if (hold->cursor.modes) {
        hold->cursor.promoted = hold->cursor.modes & hold_settled_modes(hold);
        hold->cursor.promoted_by = hold->last_taken_by = owner->statement;
        leave_cursor(hold);
    }
    bool is_new = !(hold->modes & MODE_BIT(mode));
    if (is_new || hold->last_taken_by == owner->statement) {
        chain_remove(&owner->holds, &hold->in_owner);
        chain_append(&owner->holds, &hold->in_owner);
    }
    if (!is_new)
        return hold;
    if (!(hold->modes & MODES_WHOLE))
        hold->whole_since = now;
    add_mode(hold, mode, owner->statement);
    hold->last_taken_by = owner->statement;
    if (MODE_BIT(mode) & MODES_STRONG)
        lock_wake_yielding(lock);
    return hold;
}

void lock_grant_to_cursor(struct lock *lock, struct lock_owner *owner, enum lock_mode mode,
                          int64_t now) {
    const struct hold *before = lock_hold_of(lock, owner);
    mode_set cursor_modes =
        (before ? before->cursor.modes : 0) | (MODE_BIT(mode) & ~hold_modes_in_use(before));
    struct hold *hold = lock_grant(lock, owner, mode, now);
    if (!hold->key || !cursor_modes)
        return;
    hold->cursor.modes = cursor_modes;
    chain_append(&hold->key->cursor_locks, &hold->cursor.link);
}

/* Called after a hold has lost a mode. */
static void settle(struct hold *hold) {
    struct lock *lock = hold->lock;
    if (hold->modes == 0) {
        assert(hold->templates == 0 && !hold->cursor_locks.first);
        leave_cursor(hold);
        if (hold->key)
            hold->key->templates -= lock->kind == LOCK_ON_TEMPLATE;
        chain_remove(&lock->holds, &hold->in_lock);
        chain_remove(&hold->owner->holds, &hold->in_owner);
        hold->owner->hold_count--;
        hold->owner->name_bytes -= lock->name_size;
        memory_free(hold);
    }
    lock_loosened(lock);
}

static void drop_modes(struct hold *hold, mode_set modes) {
    if (modes == 0)
        return;
    struct hold *key = hold->key;
    bool key_changed = false;
    for (enum lock_mode mode = 0; mode < MODE_INTENT_SHARED; mode++) {
        if (!(modes & MODE_BIT(mode)))
            continue;
        clear_mode(hold, mode);
        if (key && --key->parts[mode] == 0) {
            clear_mode(key, mode_intent(mode));
            key_changed = true;
        }
    }
    settle(hold);
    if (key_changed)
        settle(key);
}

/* Walks back over the holds that statements from `first_statement` on have added to. */
static void revisit(struct lock_owner *owner, uint64_t first_statement,
                    void (*visit)(struct hold *hold, mode_set taken)) {
    struct hold *hold = CHAIN_ITEM(owner->holds.last, struct hold, in_owner);
    while (hold && hold->last_taken_by >= first_statement) {
        struct hold *previous = CHAIN_ITEM(hold->in_owner.previous, struct hold, in_owner);
        /* A hold of intents only has nothing to give back, and may go with this part. */
        if (previous && previous == hold->key && !(previous->modes & MODES_ASKED))
            previous = CHAIN_ITEM(previous->in_owner.previous, struct hold, in_owner);
        visit(hold, modes_taken_since(hold, first_statement));
        hold = previous;
    }
}

static void drop_unneeded(struct hold *hold, mode_set taken) {
    drop_modes(hold, taken & ~modes_needed(hold));
}

static void weaken(struct hold *hold, mode_set taken) {
    if (hold->lock->kind == LOCK_ON_CHANGE) {
        drop_modes(hold, taken);
        return;
    }
    mode_set too_strong = taken & (MODES_STRONG | MODE_BIT(MODE_FROZEN));
    if (too_strong && !(hold->modes & MODE_BIT(MODE_SHARED)))
        add_mode(hold, MODE_SHARED, hold->last_taken_by);
    drop_modes(hold, too_strong);
}

void lock_trim(struct lock_owner *owner) {
    revisit(owner, owner->statement, drop_unneeded);
}

void lock_disown_step(struct lock_owner *owner, bool keep_shared) {
    for (struct link *link = owner->holds.last; link; link = link->previous) {
        struct hold *hold = CONTAINER_OF(link, struct hold, in_owner);
        if (hold->demand.run != owner->run || hold->demand.step != owner->step)
            return;
        assert(!(hold->demand.kept & ~hold->demand.needed));
        assert(!(hold->demand.kept_earlier & ~hold->demand.kept));
        mode_set disowned =
            hold->demand.kept & ~hold->demand.kept_earlier & ~hold_settled_modes(hold);
        mode_set too_strong = disowned & (MODES_STRONG | MODE_BIT(MODE_FROZEN));
        hold->demand.kept &= ~(keep_shared ? too_strong : disowned);
        if (!keep_shared || !too_strong)
            continue;
        hold->demand.needed |= MODE_BIT(MODE_SHARED);
        hold->demand.kept |= MODE_BIT(MODE_SHARED);
        if (!(hold->modes & MODE_BIT(MODE_SHARED)))
            add_mode(hold, MODE_SHARED, owner->statement);
    }
}

static void drop_disowned(struct hold *hold, mode_set taken) {
    drop_modes(hold, taken & ~(hold->demand.run == hold->owner->run ? hold->demand.kept : 0));
}

void lock_drop_disowned(struct lock_owner *owner) {
    revisit(owner, owner->statement, drop_disowned);
}

static void take_back(struct hold *hold, mode_set taken) {
    mode_set promoted = hold->cursor.promoted & hold->modes & ~taken;
    if (promoted && !hold->cursor.modes && hold->cursor.promoted_by == hold->owner->statement) {
        hold->cursor.modes = promoted;
        chain_append(&hold->key->cursor_locks, &hold->cursor.link);
    }
    drop_modes(hold, taken);
}

void lock_unwind(struct lock_owner *owner, uint64_t first_statement, bool keep_shared) {
    if (keep_shared)
        revisit(owner, first_statement, weaken);
    else
        revisit(owner, first_statement,
                first_statement == owner->statement ? take_back : drop_modes);
}

void lock_release(struct hold *hold, mode_set modes) {
    drop_modes(hold, modes & hold->modes & MODES_ASKED);
}

void lock_release_cursor_locks(struct hold *key) {
    if (!key)
        return;
    CHAIN_EACH (hold, &key->cursor_locks, struct hold, cursor.link) {
        mode_set modes = hold->cursor.modes;
        if (hold->demand.run != hold->owner->run || hold->demand.step != hold->owner->step) {
            leave_cursor(hold);
            lock_release(hold, modes);
        }
    }
}
