/* The modes of one hold. For lock/hold.c, which grants them, and lock/unwinding.c, which decides
 * when they go. */
#pragma once

#include "lock/hold.h"

static inline struct hold *hold_key(const struct hold *hold) {
    return hold->has_annex ? hold->annex->key : hold->key;
}

static inline mode_set hold_cursor_modes(const struct hold *hold) {
    return hold && hold->has_annex ? hold->annex->cursor.modes : 0;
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

/* Makes those modes, or none, the cursor's. */
void hold_join_cursor(struct hold *hold, mode_set modes);
void hold_leave_cursor(struct hold *hold);
