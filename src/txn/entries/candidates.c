#include "txn/entries/candidates.h"

#include "base/hash.h"
#include "space/agenda.h"
#include "space/groups.h"
#include "space/matches.h"
#include "txn/entries/overlay.h"
#include "txn/isolation/predicate_locks.h"

/* Past this many expired entries a walk leaves the rest to the engine's own work. */
enum { MOST_EXPIRED_TO_SKIP = 1024 };

struct walker {
    struct selection *selection;
    struct space_access *access;
    const struct query *query;
    enum walk walk;
    bool is_grouped;
    struct matches matches;
    struct findings findings;
    size_t expired;
    struct table groups; /* of struct seen_group */
};

struct seen_group {
    struct bytes name;
    struct group_offer offer;
};

void candidates_add(struct selection *selection, struct entry *entry) {
    if (selection->count == selection->capacity) {
        bool is_inline = selection->entries == selection->room;
        selection->capacity *= 4;
        selection->entries = memory_realloc(is_inline ? NULL : (void *)selection->entries,
                                            selection->capacity * sizeof(void *));
        if (is_inline)
            memcpy((void *)selection->entries, (void *)selection->room, sizeof selection->room);
    }
    selection->entries[selection->count++] = entry;
}

bool candidates_are_grouped(const struct space_access *access, const struct query *query) {
    return query->takes && !query->template.has_id && access->settings->has_groups;
}

struct obstacle candidates_draft_obstacle(const struct space_access *access, struct bytes id) {
    struct lock *lock = lock_find_entry(access->view.key_lock, id);
    if (lock && (lock->held & MODE_BIT(MODE_EXCLUSIVE)))
        return (struct obstacle){lock, access->claim.mode};
    return (struct obstacle){access->view.key_lock, MODE_INTENT_SHARED};
}

struct obstacle candidates_obstacle(const struct space_access *access, const struct entry *entry) {
    struct lock *key_lock = access->view.key_lock;
    if (!key_lock || access->has_whole_space)
        return (struct obstacle){0};
    bool is_lost = view_has_lost(&access->view, entry) && lane_is_committed(entry->lane);
    if (is_lost && access->claim.style != REQUEST_BYSTANDER) {
        struct lock *keeper = predicate_locks_find_keeper(
            key_lock, entry, &access->statement->txn->owner, KEEPER_OTHER);
        bool is_on_entry = keeper && keeper->kind == LOCK_ON_ENTRY;
        return (struct obstacle){keeper, is_on_entry ? MODE_EXCLUSIVE : MODE_INTENT_EXCLUSIVE,
                                 .keeps_expired = true};
    }
    struct lock *lock = lock_find_entry(key_lock, entry_id(entry));
    if (locking_is_free(access->statement, lock, access->claim))
        return (struct obstacle){0};
    return (struct obstacle){lock, access->claim.mode};
}

/* An uncommitted version that has been superseded could only come back by ROLLBACK TO. */
static bool may_last(const struct walker *walker, const struct entry_draft *draft,
                     const struct entry *entry) {
    if (entry == draft->committed)
        return !draft->replaces_expired;
    return (entry == draft->state.newest && !draft->state.is_taken) ||
           walker->access->level == LEVEL_SERIALIZABLE;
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

/* Finding it means stepping over all that the transaction has taken, so that is done once. */
static struct group_offer offer_of_group(struct walker *walker, struct bytes name) {
    struct seen_group *group = table_get(&walker->groups, name);
    if (!group) {
        const struct space_access *access = walker->access;
        group = memory_alloc(sizeof *group);
        *group = (struct seen_group){
            name, groups_offer(access->view.space, name, access->statement->txn)};
        table_insert(&walker->groups, group, hash_bytes(name));
    }
    return group->offer;
}

static bool has_turn(struct walker *walker, const struct entry *entry) {
    const struct space_access *access = walker->access;
    struct bytes name;
    if (entry->lane == LANE_READY || !groups_name(access->view.space, entry, &name))
        return true;
    struct group_offer offer = offer_of_group(walker, name);
    if (offer.obstacle && walker->walk == WALK_STRICT)
        note_obstacle(walker, candidates_draft_obstacle(access, entry_id(offer.obstacle)));
    /* An expired entry that is kept for another holds up its group until it is removed. */
    if (walker->walk == WALK_STRICT && offer.oldest && view_has_lost(&access->view, offer.oldest)) {
        struct obstacle obstacle = candidates_obstacle(access, offer.oldest);
        if (obstacle.lock)
            note_obstacle(walker, obstacle);
    }
    return offer.entry == entry;
}

static bool is_available(struct walker *walker, const struct entry *entry) {
    const struct space_access *access = walker->access;
    const struct entry_draft *draft = view_draft(access->view.space, entry);
    if (draft && draft->owner != access->statement->txn) {
        if (walker->walk == WALK_STRICT && may_last(walker, draft, entry))
            note_obstacle(walker, candidates_draft_obstacle(access, entry_id(entry)));
        return false;
    }
    if (draft && (entry != draft->state.newest || draft->state.is_taken))
        return false;
    if (walker->is_grouped && !has_turn(walker, entry))
        return false;
    struct obstacle obstacle = draft ? (struct obstacle){0} : candidates_obstacle(access, entry);
    if (obstacle.lock)
        note_obstacle(walker, obstacle);
    return !obstacle.lock && (draft || !view_has_lost(&access->view, entry));
}

static bool is_visible(const struct walker *walker, const struct entry *entry) {
    const struct space_access *access = walker->access;
    const struct read_set_entry *seen = read_set_find(access->overlay, entry_id(entry));
    if (seen && seen->state.is_changed)
        return entry == seen->state.newest;
    return view_shows(&access->view, entry);
}

static bool is_selected(struct walker *walker, const struct entry *entry) {
    if (walker->walk == WALK_VISIBLE)
        return is_visible(walker, entry);
    if (walker->walk != WALK_UNBORN)
        return is_available(walker, entry);
    const struct entry_draft *draft = view_draft(walker->access->view.space, entry);
    if (draft->owner != walker->access->statement->txn &&
        (!draft->committed || draft->replaces_expired) && may_last(walker, draft, entry))
        note_obstacle(walker, candidates_draft_obstacle(walker->access, entry_id(entry)));
    return false;
}

static lane_set lanes_for(const struct walker *walker) {
    const struct space_access *access = walker->access;
    lane_set free = LANE_BIT(LANE_READY) | LANE_BIT(LANE_QUEUED);
    lane_set uncommitted = LANE_BIT(LANE_UNCOMMITTED);
    bool sees_drafts = access->statement->txn->entry_drafts > 0 || access->view.is_dirty;
    switch (walker->walk) {
    case WALK_VISIBLE:
        return free | LANE_BIT(LANE_SHADOW) | (sees_drafts ? uncommitted : 0);
    case WALK_FREE:
        return (walker->is_grouped ? LANE_BIT(LANE_READY) : free) | (sees_drafts ? uncommitted : 0);
    case WALK_STRICT:
        return free | LANE_BIT(LANE_SHADOW) | uncommitted;
    default:
        return uncommitted;
    }
}

static void offer_from_group(struct walker *walker, const struct entry *entry) {
    struct bytes name;
    if (!entry || !groups_name(walker->access->view.space, entry, &name) ||
        table_get(&walker->groups, name))
        return;
    struct entry *offered = offer_of_group(walker, name).entry;
    if (offered && offered->lane == LANE_QUEUED)
        matches_add(&walker->matches, offered);
}

/* A group that only this transaction holds up has nothing in the ready lane. */
static void offer_from_own_groups(struct walker *walker) {
    const struct txn *txn = walker->access->statement->txn;
    for (size_t i = 0; i < txn->undo_count; i++) {
        const struct undo *undo = &txn->undo[i];
        bool is_on_entry = undo->kind == UNDO_ENTRY_OPENED || undo->kind == UNDO_ENTRY_CHANGED;
        if (!is_on_entry || undo->entry_draft->space != walker->access->view.space)
            continue;
        bool is_first = undo->kind == UNDO_ENTRY_OPENED;
        offer_from_group(walker, is_first ? undo->entry_draft->committed
                                          : undo_prior(txn, undo)->state.newest);
        offer_from_group(walker, undo->entry_draft->state.newest);
    }
}

static void offer_private(struct walker *walker) {
    int64_t now = walker->access->statement->engine->now;
    CHAIN_EACH (seen, &walker->access->overlay->written, struct read_set_entry, in_written) {
        struct entry *entry = seen->state.newest;
        if (entry && !read_set_hides(seen, now) && entry->order >= walker->query->first_order)
            matches_add(&walker->matches, entry);
    }
}

static bool is_swamped(struct walker *walker, const struct entry *entry) {
    const struct statement *statement = walker->access->statement;
    int64_t now = statement->engine->now;
    return entry_has_expired(entry, now) && ++walker->expired == MOST_EXPIRED_TO_SKIP &&
           statement_may_reap(statement) && !statement->is_unblocked &&
           agenda_due_entry(walker->access->view.space, now);
}

static void collect(struct walker *walker) {
    struct selection *selection = walker->selection;
    bool keeps =
        !walker->query->only_counts || walker->access->takes_locks || walker->access->checks_reads;
    bool ends_at_obstacle = walker->walk == WALK_STRICT || walker->walk == WALK_UNBORN;
    while (selection->count < walker->query->limit) {
        struct entry *entry = matches_next(&walker->matches);
        if (!entry)
            return;
        if (!is_selected(walker, entry)) {
            walker->findings.is_swamped = is_swamped(walker, entry);
            if (walker->findings.is_swamped || (ends_at_obstacle && walker->findings.first.lock))
                return;
        } else if (keeps) {
            candidates_add(selection, entry);
        } else {
            selection->count++;
        }
    }
    selection->has_more = walker->query->is_scan && matches_next(&walker->matches);
}

struct findings candidates_walk(struct selection *selection, struct space_access *access,
                                const struct query *query, enum walk walk) {
    const struct engine *engine = access->statement->engine;
    struct space *space = access->view.space;
    struct walker walker;
    walker.selection = selection;
    walker.access = access;
    walker.query = query;
    walker.walk = walk;
    walker.is_grouped = candidates_are_grouped(access, query);
    walker.findings = (struct findings){0};
    walker.expired = 0;
    walker.groups = (struct table){.name_of = seen_group_name};
    struct plan plan = {.template = &query->template};
    if (!query->is_scan)
        plan_make(&plan, space, &query->template, &query->ordering);
    selection->count = 0;
    matches_begin(&walker.matches, space, &plan, lanes_for(&walker), query->first_order);
    if (walker.is_grouped && walk == WALK_FREE && access->statement->txn->entry_drafts > 0)
        offer_from_own_groups(&walker);
    if (access->overlay)
        offer_private(&walker);
    collect(&walker);
    matches_end(&walker.matches);
    if (walker.groups.count > 0)
        table_clear(&walker.groups, memory_free);
    struct plan_outcome outcome = {walker.matches.wasted,
                                   access->overlay ? access->overlay->read_set.count : 0};
    if (!query->is_scan)
        plan_report(&plan, space, outcome, engine->options.auto_index, engine->now);
    return walker.findings;
}
