#include "txn/entries/walker.h"

#include "base/hash.h"
#include "space/agenda.h"
#include "space/groups.h"
#include "txn/isolation/predicate_locks.h"
#include "txn/state/read_set.h"

/* A walk steps over so many expired entries before it lets the engine's own work go on. */
enum { MOST_EXPIRED_TO_SKIP = 1024 };

struct seen_group {
    struct bytes name;
    struct group_offer offer;
};

/* An uncommitted version that has been superseded could only come back by ROLLBACK TO. */
static bool may_last(const struct walker *walker, const struct entry_draft *draft,
                     const struct entry *entry) {
    if (entry == draft->committed)
        return !draft->replaces_expired;
    return draft_keeps(draft, entry) || walker->access->level == LEVEL_SERIALIZABLE;
}

static bool can_yield_to(const struct walker *walker, const struct obstacle *obstacle) {
    const struct lock *lock = obstacle->lock;
    const struct link *own_request = &walker->access->statement->txn->owner.request.link;
    bool has_queue = lock->annex->queue.first && lock->annex->queue.first != own_request;
    return !obstacle->keeps_expired && !has_queue && lock->kind == LOCK_ON_ENTRY &&
           !(lock->held & MODES_STRONG);
}

static void note_obstacle(struct walker *walker, struct obstacle obstacle) {
    if (!walker->findings.first.lock)
        walker->findings.first = obstacle;
    if (walker->walk != WALK_FREE)
        return;
    /* Whoever passes it over, and then waits for a match, is to hear when it comes free. */
    obstacle.lock->is_watched = true;
    if (!walker->findings.yield_to && can_yield_to(walker, &obstacle))
        walker->findings.yield_to = obstacle.lock;
}

static struct bytes seen_group_name(const void *group) {
    return ((const struct seen_group *)group)->name;
}

/* What a serializable take gets must not depend on who else has a lock. */
static bool may_pass_locks(const struct walker *walker) {
    return walker->access->settings->has_group_limit &&
           (walker->walk == WALK_FREE || walker->access->level != LEVEL_SERIALIZABLE);
}

static struct group_offer offer_of_group(struct walker *walker, struct bytes name) {
    struct seen_group *group = table_get(&walker->groups, name);
    if (!group) {
        const struct space_access *access = walker->access;
        group = memory_alloc(sizeof *group);
        const void *owner = candidates_are_inside(access) ? access->statement->txn : NULL;
        group->name = name;
        group->offer = may_pass_locks(walker)
                           ? groups_offer(access->view.space, name, owner)
                           : groups_offer_oldest(access->view.space, name, owner);
        walker->groups.name_of = seen_group_name;
        table_insert(&walker->groups, group, hash_bytes(name));
    }
    return group->offer;
}

static bool has_turn(struct walker *walker, const struct entry *entry) {
    const struct space_access *access = walker->access;
    struct bytes name;
    bool has_limit = access->settings->has_group_limit;
    if ((entry->lane == LANE_READY && !has_limit) || !groups_name(access->view.space, entry, &name))
        return true;
    struct group_offer offer = offer_of_group(walker, name);
    if (offer.obstacle && walker->walk == WALK_STRICT)
        note_obstacle(walker, obstacle_at_draft(access, entry_id(offer.obstacle)));
    /* An expired entry that is kept for another holds up its group until it is removed. */
    if (walker->walk == WALK_STRICT && offer.oldest && view_has_lost(&access->view, offer.oldest)) {
        struct obstacle obstacle = obstacle_at_entry(access, offer.oldest);
        if (obstacle.lock)
            note_obstacle(walker, obstacle);
    }
    /* What a group with a limit has passed over would have its turn, but for its lock. */
    if (may_pass_locks(walker) && !offer.obstacle)
        return !offer.entry || entry_compare_places(entry, offer.entry) <= 0;
    return offer.entry == entry;
}

static enum verdict judge_obstacle(const struct walker *walker, struct obstacle obstacle) {
    const struct hold *own = lock_hold_of(obstacle.lock, &walker->access->statement->txn->owner);
    bool is_held = lock_modes_of_others(obstacle.lock, own) & mode_conflicts(walker->sources.mode);
    return is_held && !obstacle.keeps_expired ? VERDICT_LOCKED : VERDICT_NOT_NOW;
}

static enum verdict judge_availability(struct walker *walker, const struct entry *entry) {
    const struct space_access *access = walker->access;
    const struct entry_draft *draft = view_draft(access->view.space, entry);
    if (draft && draft->owner != access->statement->txn) {
        if (walker->walk == WALK_STRICT && may_last(walker, draft, entry))
            note_obstacle(walker, obstacle_at_draft(access, entry_id(entry)));
        return VERDICT_FOREIGN;
    }
    if (draft && !draft_keeps(draft, entry))
        return VERDICT_SUPERSEDED;
    if (walker->is_grouped && !has_turn(walker, entry))
        return VERDICT_NOT_ITS_TURN;
    if (draft)
        return VERDICT_SELECTED;
    bool is_lost = view_has_lost(&access->view, entry);
    struct obstacle obstacle = obstacle_at_entry(access, entry);
    /* A lock that came after the entry's time was up is no reason for a bystander to wait. */
    if (obstacle.lock && is_lost && !obstacle.keeps_expired &&
        !predicate_locks_find_keeper(access->view.key_lock, entry, &access->statement->txn->owner,
                                     KEEPER_OTHER))
        return VERDICT_NOT_NOW;
    if (!obstacle.lock)
        return is_lost ? VERDICT_NOT_NOW : VERDICT_SELECTED;
    struct lock *yield_to = walker->findings.yield_to;
    note_obstacle(walker, obstacle);
    /* Of the locked entries in a group with a limit, only the ready one is met by every walk. */
    if (walker->is_grouped && access->settings->has_group_limit && entry->lane != LANE_READY)
        walker->findings.yield_to = yield_to;
    return judge_obstacle(walker, obstacle);
}

static enum verdict judge_visibility(const struct walker *walker, const struct entry *entry) {
    const struct space_access *access = walker->access;
    const struct read_set_entry *seen = read_set_find(access->overlay, entry_id(entry));
    if (seen && seen->state.is_changed) {
        if (entry != seen->state.newest)
            return VERDICT_OVERLAID;
        return read_set_hides(seen, access->statement->engine->now) ? VERDICT_NOT_NOW
                                                                    : VERDICT_SELECTED;
    }
    if (view_shows(&access->view, entry))
        return VERDICT_SELECTED;
    const struct entry_draft *draft = view_draft(access->view.space, entry);
    if (!draft)
        return VERDICT_NOT_NOW;
    if (draft->owner == access->statement->txn)
        return VERDICT_SUPERSEDED;
    return access->view.is_dirty && entry != draft->state.newest ? VERDICT_OUTDATED
                                                                 : VERDICT_FOREIGN;
}

static enum verdict judge(struct walker *walker, const struct entry *entry) {
    if (walker->walk == WALK_VISIBLE)
        return judge_visibility(walker, entry);
    if (walker->walk != WALK_UNBORN)
        return judge_availability(walker, entry);
    const struct entry_draft *draft = view_draft(walker->access->view.space, entry);
    if (draft->owner == walker->access->statement->txn)
        return draft_keeps(draft, entry) ? VERDICT_NOT_NOW : VERDICT_SUPERSEDED;
    if ((!draft->committed || draft->replaces_expired) && may_last(walker, draft, entry))
        note_obstacle(walker, obstacle_at_draft(walker->access, entry_id(entry)));
    return VERDICT_FOREIGN;
}

static bool is_swamped(struct walker *walker, const struct entry *entry) {
    const struct statement *statement = walker->access->statement;
    int64_t now = statement->engine->now;
    return entry_has_expired(entry, now) && ++walker->expired == MOST_EXPIRED_TO_SKIP &&
           statement_may_reap(statement) && !statement->is_unblocked &&
           agenda_due_entry(walker->access->view.space, now);
}

bool walker_visit(struct walker *walker, struct entry *entry) {
    enum verdict verdict = judge(walker, entry);
    walker->access->view.space->steps++;
    if (verdict == VERDICT_SELECTED)
        return true;
    sources_pass(&walker->sources, entry, verdict);
    walker->findings.is_swamped = is_swamped(walker, entry);
    return false;
}
