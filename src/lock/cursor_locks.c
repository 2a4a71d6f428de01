#include "lock/cursor_locks.h"

#include "lock/hold_modes.h"

/* The cursor's modes, as the current run has left them so far. */
static mode_set modes_of_cursor(const struct hold *hold) {
    const struct hold_cursor *plan = hold_cursor_plan(hold);
    if (plan)
        return plan->planned;
    return hold->has_annex ? hold->annex->cursor.modes : 0;
}

struct hold_cursor *hold_plan_cursor(struct hold *hold) {
    struct hold_cursor *cursor = &hold_open_annex(hold)->cursor;
    if (!hold_cursor_plan(hold)) {
        cursor->planned = cursor->modes;
        cursor->passed = 0;
    }
    if (cursor->planned_in != hold->owner->step)
        cursor->planned_earlier = cursor->planned;
    if (cursor->planned_in < hold->owner->script_step)
        cursor->planned_before_script = cursor->planned;
    cursor->planned_in = hold->owner->step;
    hold_touch(hold);
    return cursor;
}

void hold_leave_cursor(struct hold *hold) {
    if (!hold_is_in_cursor(hold))
        return;
    struct hold_annex *annex = hold->annex;
    chain_remove(&annex->key->annex->cursor_locks, &annex->cursor.link);
    annex->cursor.hold = NULL;
}

void lock_grant_to_cursor(struct lock *lock, struct lock_owner *owner, enum lock_mode mode,
                          int64_t now) {
    const struct hold *before = lock_hold_of(lock, owner);
    mode_set modes = before ? modes_of_cursor(before) : 0;
    /* A stronger lock may be weakened to this mode, which must then outlast the cursor. */
    if ((hold_modes_in_use(before) & ~modes) < MODE_BIT(mode))
        modes |= MODE_BIT(mode);
    struct hold *hold = lock_grant(lock, owner, mode, now);
    if (!hold_key(hold) || modes == 0)
        return;
    struct hold_cursor *cursor = hold_plan_cursor(hold);
    cursor->planned = modes;
    if (!cursor->hold)
        chain_append(&hold_key(hold)->annex->cursor_locks, &cursor->link);
    cursor->hold = hold;
}

static void pass(struct hold *hold) {
    struct hold_cursor *cursor = hold_plan_cursor(hold);
    cursor->passed |= cursor->planned;
    hold->kept &= ~cursor->planned & MODES_ASKED;
    hold->kept_earlier &= hold->kept;
    cursor->planned = 0;
}

void lock_move_cursor(struct hold *key) {
    if (!key || !key->has_annex)
        return;
    CHAIN_EACH (cursor, &key->annex->cursor_locks, struct hold_cursor, link) {
        if (hold_is_asked_by_this_step(cursor->hold))
            continue;
        if (modes_of_cursor(cursor->hold) != 0)
            pass(cursor->hold);
        else if (cursor->modes == 0)
            hold_leave_cursor(cursor->hold);
    }
}

mode_set hold_follow_cursor_plan(struct hold *hold) {
    struct hold_cursor *cursor = &hold->annex->cursor;
    cursor->modes = cursor->planned;
    if (cursor->modes == 0)
        hold_leave_cursor(hold);
    /* One that was asked for again is a new lock, which a savepoint gives back. */
    for (unsigned mode = 0; mode < MODE_INTENT_SHARED; mode++) {
        if (cursor->passed & MODE_BIT(mode))
            hold->annex->taken_by[mode] = hold->owner->statement;
    }
    return cursor->passed & hold->modes;
}
