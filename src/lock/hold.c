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

static struct hold *key_of(const struct hold *hold) {
    return hold->has_annex ? hold->annex->key : hold->key;
}

static struct hold_annex *open_annex(struct hold *hold) {
    if (hold->has_annex)
        return hold->annex;
    struct hold_annex *annex = memory_alloc(sizeof *annex);
    *annex = (struct hold_annex){
        .key = hold->key,
        .opened_by = hold->modes ? hold->last_taken_by : hold->owner->statement,
        .whole_since = hold_whole_since(hold),
    };
    for (unsigned mode = 0; mode < MODE_INTENT_SHARED; mode++)
        annex->taken_by[mode] = hold->last_taken_by;
    hold->has_annex = true;
    return hold->annex = annex;
}

static mode_set cursor_modes_of(const struct hold *hold) {
    return hold && hold->has_annex ? hold->annex->cursor.modes : 0;
}

static bool is_asked_in_this_run(const struct hold *hold) {
    return hold->asked_by >= hold->owner->first_step;
}

static bool is_asked_by_this_step(const struct hold *hold) {
    return hold->asked_by == hold->owner->step;
}

static mode_set modes_taken_since(const struct hold *hold, uint64_t first_statement) {
    if (!hold->has_annex)
        return hold->last_taken_by >= first_statement ? hold->modes : 0;
    mode_set modes = 0;
    for (unsigned mode = 0; mode < MODE_INTENT_SHARED; mode++) {
        if (hold->annex->taken_by[mode] >= first_statement)
            modes |= MODE_BIT(mode);
    }
    return modes & hold->modes;
}

mode_set hold_settled_modes(const struct hold *hold) {
    return hold ? hold->modes & ~modes_taken_since(hold, hold->owner->statement) : 0;
}

static mode_set modes_needed(const struct hold *hold) {
    return is_asked_in_this_run(hold) ? hold->needed & hold->modes : 0;
}

mode_set hold_modes_in_use(const struct hold *hold) {
    return hold ? hold_settled_modes(hold) | modes_needed(hold) : 0;
}

static struct hold *new_hold(struct lock *lock, struct lock_owner *owner, int64_t now) {
    struct hold *hold = memory_alloc(sizeof *hold);
    *hold = (struct hold){.lock = lock, .owner = owner, .since = (uint64_t)now & LOW_BITS(49)};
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
        open_annex(hold->key)->templates += lock->kind == LOCK_ON_TEMPLATE;
    }
    return hold;
}

static void set_mode(struct hold *hold, enum lock_mode mode) {
    assert(!(hold->modes & MODE_BIT(mode)));
    assert(!(lock_modes_of_others(hold->lock, hold) & mode_conflicts(mode)));
    hold->modes |= MODE_BIT(mode);
    struct lock *lock = hold->lock;
    if (lock->held & MODE_BIT(mode)) {
        lock_open_annex(lock)->more_holders[mode]++;
        lock->held_by_several |= MODE_BIT(mode);
    }
    lock->held |= MODE_BIT(mode);
}

static void clear_mode(struct hold *hold, enum lock_mode mode) {
    assert(hold->modes & MODE_BIT(mode));
    assert(hold->lock->held & MODE_BIT(mode));
    hold->modes &= (uint8_t)~MODE_BIT(mode);
    struct lock *lock = hold->lock;
    if (!(lock->held_by_several & MODE_BIT(mode)))
        lock->held &= (uint8_t)~MODE_BIT(mode);
    else if (--lock->annex->more_holders[mode] == 0)
        lock->held_by_several &= (uint8_t)~MODE_BIT(mode);
}

static void add_mode(struct hold *hold, enum lock_mode mode, uint64_t statement) {
    if (hold->has_annex || (hold->modes && statement != hold->last_taken_by))
        open_annex(hold)->taken_by[mode] = statement;
    set_mode(hold, mode);
    struct hold *key = key_of(hold);
    if (key && key->annex->parts[mode]++ == 0)
        set_mode(key, mode_intent(mode));
}

static void join_cursor(struct hold *hold, mode_set modes) {
    struct hold_annex *annex = open_annex(hold);
    annex->cursor.hold = hold;
    annex->cursor.modes = modes;
    chain_append(&annex->key->annex->cursor_locks, &annex->cursor.link);
}

static void leave_cursor(struct hold *hold) {
    if (!cursor_modes_of(hold))
        return;
    struct hold_annex *annex = hold->annex;
    chain_remove(&annex->key->annex->cursor_locks, &annex->cursor.link);
    annex->cursor.modes = 0;
}

struct hold *lock_grant(struct lock *lock, struct lock_owner *owner, enum lock_mode mode,
                        int64_t now) {
    assert(MODE_BIT(mode) & MODES_ASKED);
    assert(lock->kind == LOCK_ON_KEY || mode <= MODE_EXCLUSIVE);
    struct hold *hold = open_hold(lock, owner, now);
    if (!is_asked_in_this_run(hold))
        hold->needed = hold->kept = hold->kept_earlier = 0;
    else if (!is_asked_by_this_step(hold))
        hold->kept_earlier = hold->kept;
    hold->needed |= MODE_BIT(mode);
    hold->kept |= MODE_BIT(mode);
    hold->asked_by = owner->step;
    if (cursor_modes_of(hold)) {
        struct hold_cursor *cursor = &hold->annex->cursor;
        cursor->promoted = cursor->modes & hold_settled_modes(hold);
        cursor->promoted_by = owner->statement;
        hold->last_taken_by = owner->statement & LOW_BITS(55);
        leave_cursor(hold);
    }
    bool is_new = !(hold->modes & MODE_BIT(mode));
    if (is_new || hold->last_taken_by == owner->statement) {
        chain_remove(&owner->holds, &hold->in_owner);
        chain_append(&owner->holds, &hold->in_owner);
    }
    if (!is_new)
        return hold;
    if (!(hold->modes & MODES_WHOLE) && now != hold_whole_since(hold))
        open_annex(hold)->whole_since = now;
    add_mode(hold, mode, owner->statement);
    hold->last_taken_by = owner->statement & LOW_BITS(55);
    if (MODE_BIT(mode) & MODES_STRONG)
        lock_wake_yielding(lock);
    return hold;
}

void lock_grant_to_cursor(struct lock *lock, struct lock_owner *owner, enum lock_mode mode,
                          int64_t now) {
    const struct hold *before = lock_hold_of(lock, owner);
    mode_set cursor_modes = cursor_modes_of(before) | (MODE_BIT(mode) & ~hold_modes_in_use(before));
    struct hold *hold = lock_grant(lock, owner, mode, now);
    if (key_of(hold) && cursor_modes)
        join_cursor(hold, cursor_modes);
}

/* Called after a hold has lost a mode. */
static void settle(struct hold *hold) {
    struct lock *lock = hold->lock;
    if (hold->modes == 0) {
        assert(!hold->has_annex ||
               (hold->annex->templates == 0 && !hold->annex->cursor_locks.first));
        leave_cursor(hold);
        if (lock->kind == LOCK_ON_TEMPLATE)
            key_of(hold)->annex->templates--;
        chain_remove(&lock->holds, &hold->in_lock);
        chain_remove(&hold->owner->holds, &hold->in_owner);
        hold->owner->hold_count--;
        hold->owner->name_bytes -= lock->name_size;
        if (hold->has_annex)
            memory_free(hold->annex);
        memory_free(hold);
    }
    lock_loosened(lock);
}

static void drop_modes(struct hold *hold, mode_set modes) {
    if (modes == 0)
        return;
    struct hold *key = key_of(hold);
    bool key_changed = false;
    for (enum lock_mode mode = 0; mode < MODE_INTENT_SHARED; mode++) {
        if (!(modes & MODE_BIT(mode)))
            continue;
        clear_mode(hold, mode);
        if (key && --key->annex->parts[mode] == 0) {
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
        if (previous && previous == key_of(hold) && !(previous->modes & MODES_ASKED))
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
        if (!is_asked_by_this_step(hold))
            return;
        assert(!(hold->kept & ~hold->needed));
        assert(!(hold->kept_earlier & ~hold->kept));
        mode_set disowned = hold->kept & ~hold->kept_earlier & ~hold_settled_modes(hold);
        mode_set too_strong = disowned & (MODES_STRONG | MODE_BIT(MODE_FROZEN));
        hold->kept &= ~(keep_shared ? too_strong : disowned) & MODES_ASKED;
        if (!keep_shared || !too_strong)
            continue;
        hold->needed |= MODE_BIT(MODE_SHARED);
        hold->kept |= MODE_BIT(MODE_SHARED);
        if (!(hold->modes & MODE_BIT(MODE_SHARED)))
            add_mode(hold, MODE_SHARED, owner->statement);
    }
}

static void drop_disowned(struct hold *hold, mode_set taken) {
    drop_modes(hold, taken & ~(is_asked_in_this_run(hold) ? hold->kept : 0U));
}

void lock_drop_disowned(struct lock_owner *owner) {
    revisit(owner, owner->statement, drop_disowned);
}

static void take_back(struct hold *hold, mode_set taken) {
    if (hold->has_annex) {
        const struct hold_cursor *cursor = &hold->annex->cursor;
        mode_set promoted = cursor->promoted & hold->modes & ~taken;
        if (promoted && !cursor->modes && cursor->promoted_by == hold->owner->statement)
            join_cursor(hold, promoted);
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
    if (!key || !key->has_annex)
        return;
    CHAIN_EACH (cursor, &key->annex->cursor_locks, struct hold_cursor, link) {
        struct hold *hold = cursor->hold;
        mode_set modes = cursor->modes;
        if (!is_asked_by_this_step(hold)) {
            leave_cursor(hold);
            lock_release(hold, modes);
        }
    }
}
