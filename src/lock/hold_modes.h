/* The modes of one hold. For lock/hold.c, which grants them, and lock/unwinding.c and
 * lock/cursor_locks.c, which decide when they go. */
#pragma once

#include "lock/hold.h"

static inline struct hold *hold_key(const struct hold *hold) {
    return hold->has_annex ? hold->annex->key : hold->key;
}

static inline bool hold_is_in_cursor(const struct hold *hold) {
    return hold->has_annex && hold->annex->cursor.hold;
}

/* NULL unless the current run has planned something. */
static inline struct hold_cursor *hold_cursor_plan(const struct hold *hold) {
    struct hold_cursor *cursor = hold->has_annex ? &hold->annex->cursor : NULL;
    bool is_planned = cursor && cursor->planned_in != 0;
    return is_planned && cursor->planned_in >= hold->owner->first_step ? cursor : NULL;
}

static inline bool hold_is_asked_in_this_run(const struct hold *hold) {
    return hold->asked_by >= hold->owner->first_step;
}

static inline bool hold_is_asked_by_this_step(const struct hold *hold) {
    return hold->asked_by == hold->owner->step;
}

static inline mode_set hold_modes_taken_since(const struct hold *hold, uint64_t first_statement) {
    if (!hold->has_annex)
        return hold->last_taken_by >= first_statement ? hold->modes : 0;
    mode_set modes = 0;
    for (unsigned mode = 0; mode < MODE_INTENT_SHARED; mode++) {
        if (hold->annex->taken_by[mode] >= first_statement)
            modes |= MODE_BIT(mode);
    }
    return modes & hold->modes;
}

static inline mode_set hold_modes_needed(const struct hold *hold) {
    return hold_is_asked_in_this_run(hold) ? hold->needed & hold->modes : 0;
}

static inline mode_set hold_modes_kept(const struct hold *hold) {
    return hold_is_asked_in_this_run(hold) ? hold->kept & hold->modes : 0;
}

/* For a part, both keep the intents on its key in step. The second may free the hold. */
void hold_add_mode(struct hold *hold, enum lock_mode mode, uint64_t statement);
void hold_drop_modes(struct hold *hold, mode_set modes);

struct hold_annex *hold_open_annex(struct hold *hold);

/* Puts it among the holds that the current statement has added to. */
void hold_touch(struct hold *hold);

/* The plan, for the current step to change. */
struct hold_cursor *hold_plan_cursor(struct hold *hold);

/* Carries the plan out. Returns the modes that the cursor has passed. */
mode_set hold_follow_cursor_plan(struct hold *hold);

void hold_leave_cursor(struct hold *hold);
