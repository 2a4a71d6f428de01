#include "lock/hold.h"

#include "lock/hold_modes.h"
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

struct hold_annex *hold_open_annex(struct hold *hold) {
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

mode_set hold_settled_modes(const struct hold *hold) {
    return hold ? hold->modes & ~hold_modes_taken_since(hold, hold->owner->statement) : 0;
}

mode_set hold_standing_modes(const struct hold *hold) {
    const struct hold_cursor *plan = hold ? hold_cursor_plan(hold) : NULL;
    return hold_settled_modes(hold) & ~(plan ? plan->passed : 0);
}

mode_set hold_modes_in_use(const struct hold *hold) {
    return hold ? hold_standing_modes(hold) | hold_modes_kept(hold) : 0;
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
        hold_open_annex(hold->key)->templates += lock->kind == LOCK_ON_TEMPLATE;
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

void hold_add_mode(struct hold *hold, enum lock_mode mode, uint64_t statement) {
    if (hold->has_annex || (hold->modes && statement != hold->last_taken_by))
        hold_open_annex(hold)->taken_by[mode] = statement;
    set_mode(hold, mode);
    struct hold *key = hold_key(hold);
    if (key && key->annex->parts[mode]++ == 0)
        set_mode(key, mode_intent(mode));
}

void hold_touch(struct hold *hold) {
    struct lock_owner *owner = hold->owner;
    hold->last_taken_by = owner->statement & LOW_BITS(55);
    chain_remove(&owner->holds, &hold->in_owner);
    chain_append(&owner->holds, &hold->in_owner);
}

struct hold *lock_grant(struct lock *lock, struct lock_owner *owner, enum lock_mode mode,
                        int64_t now) {
    assert(MODE_BIT(mode) & MODES_ASKED);
    assert(lock->kind == LOCK_ON_KEY || mode <= MODE_EXCLUSIVE);
    struct hold *hold = open_hold(lock, owner, now);
    if (!hold_is_asked_in_this_run(hold))
        hold->needed = hold->kept = hold->kept_earlier = 0;
    else if (!hold_is_asked_by_this_step(hold))
        hold->kept_earlier = hold->kept;
    if (hold->asked_by < owner->script_step)
        hold->kept_before_script = hold->kept;
    hold->needed |= MODE_BIT(mode);
    hold->kept |= MODE_BIT(mode);
    hold->asked_by = owner->step & LOW_BITS(59);
    if (hold_is_in_cursor(hold))
        hold_plan_cursor(hold)->planned = 0;
    bool is_new = !(hold->modes & MODE_BIT(mode));
    if (is_new && !(hold->modes & MODES_WHOLE) && now != hold_whole_since(hold))
        hold_open_annex(hold)->whole_since = now;
    if (is_new)
        hold_add_mode(hold, mode, owner->statement);
    if (is_new || hold->last_taken_by == owner->statement)
        hold_touch(hold);
    if (is_new && (MODE_BIT(mode) & MODES_STRONG))
        lock_wake_yielding(lock);
    return hold;
}

/* Called after a hold has lost a mode. */
static void settle(struct hold *hold) {
    struct lock *lock = hold->lock;
    if (hold->modes == 0) {
        assert(!hold->has_annex ||
               (hold->annex->templates == 0 && !hold->annex->cursor_locks.first));
        hold_leave_cursor(hold);
        if (lock->kind == LOCK_ON_TEMPLATE)
            hold_key(hold)->annex->templates--;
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

void hold_drop_modes(struct hold *hold, mode_set modes) {
    if (modes == 0)
        return;
    struct hold *key = hold_key(hold);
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
