/* Which modes go back when a run, a step, a statement or a savepoint ends. See lock/hold.h. */
#include "lock/hold_modes.h"

#include <assert.h>

/* Walks back over the holds that statements from `first_statement` on have added to. */
static void revisit(struct lock_owner *owner, uint64_t first_statement,
                    void (*visit)(struct hold *hold, mode_set taken)) {
    struct hold *hold = CHAIN_ITEM(owner->holds.last, struct hold, in_owner);
    while (hold && hold->last_taken_by >= first_statement) {
        struct hold *previous = CHAIN_ITEM(hold->in_owner.previous, struct hold, in_owner);
        /* A hold of intents only has nothing to give back, and may go with this part. */
        if (previous && previous == hold_key(hold) && !(previous->modes & MODES_ASKED))
            previous = CHAIN_ITEM(previous->in_owner.previous, struct hold, in_owner);
        visit(hold, hold_modes_taken_since(hold, first_statement));
        hold = previous;
    }
}

static void drop_unneeded(struct hold *hold, mode_set taken) {
    hold_drop_modes(hold, taken & ~hold_modes_needed(hold));
}

static void weaken(struct hold *hold, mode_set taken) {
    if (hold->lock->kind == LOCK_ON_CHANGE) {
        hold_drop_modes(hold, taken);
        return;
    }
    struct hold_cursor *plan = hold_cursor_plan(hold);
    /* What was read beside the cursor stays locked when that moves on. */
    if (plan && hold_is_asked_in_this_run(hold))
        plan->modes &= plan->planned;
    mode_set too_strong = taken & (MODES_STRONG | MODE_BIT(MODE_FROZEN));
    if (too_strong && !(hold->modes & MODE_BIT(MODE_SHARED)))
        hold_add_mode(hold, MODE_SHARED, hold->last_taken_by);
    hold_drop_modes(hold, too_strong);
}

void lock_trim(struct lock_owner *owner) {
    revisit(owner, owner->statement, drop_unneeded);
}

static void disown(struct hold *hold, mode_set kept_before, bool keep_shared) {
    assert(!(hold->kept & ~hold->needed));
    assert(!(kept_before & ~hold->kept));
    mode_set disowned = hold->kept & ~kept_before;
    mode_set too_strong =
        disowned & ~hold_standing_modes(hold) & (MODES_STRONG | MODE_BIT(MODE_FROZEN));
    hold->kept &= ~(keep_shared ? too_strong : disowned) & MODES_ASKED;
    hold->kept_earlier &= hold->kept;
    if (!keep_shared || !too_strong)
        return;
    hold->needed |= MODE_BIT(MODE_SHARED);
    hold->kept |= MODE_BIT(MODE_SHARED);
    if (!(hold->modes & MODE_BIT(MODE_SHARED)))
        hold_add_mode(hold, MODE_SHARED, hold->owner->statement);
}

/* What those steps have asked for lies at the end of the owner's holds. */
static void disown_steps(struct lock_owner *owner, bool whole_script, bool keep_shared) {
    uint64_t first_step = whole_script ? owner->script_step : owner->step;
    for (struct link *link = owner->holds.last; link; link = link->previous) {
        struct hold *hold = CONTAINER_OF(link, struct hold, in_owner);
        if (hold->asked_by < first_step)
            return;
        disown(hold, whole_script ? hold->kept_before_script : hold->kept_earlier, keep_shared);
        struct hold_cursor *plan = hold_cursor_plan(hold);
        if (keep_shared || !plan || plan->planned_in < first_step)
            continue;
        if (whole_script)
            plan->planned_earlier = plan->planned_before_script;
        plan->planned = plan->planned_earlier;
    }
}

void lock_disown_step(struct lock_owner *owner, bool keep_shared) {
    disown_steps(owner, false, keep_shared);
}

void lock_disown_script(struct lock_owner *owner, bool keep_shared) {
    disown_steps(owner, true, keep_shared);
}

static void drop_unkept(struct hold *hold, mode_set taken) {
    mode_set passed = hold_cursor_plan(hold) ? hold_follow_cursor_plan(hold) : 0;
    hold_drop_modes(hold, (taken | passed) & ~hold_modes_kept(hold));
}

void lock_end_statement(struct lock_owner *owner) {
    revisit(owner, owner->statement, drop_unkept);
}

void lock_unwind(struct lock_owner *owner, uint64_t first_statement, bool keep_shared) {
    revisit(owner, first_statement, keep_shared ? weaken : hold_drop_modes);
}

void lock_release(struct hold *hold, mode_set modes) {
    hold_drop_modes(hold, modes & hold->modes & MODES_ASKED);
}
