#include "txn/entries/candidates.h"

#include "base/hash.h"
#include "space/agenda.h"
#include "space/groups.h"
#include "space/matches.h"
#include "txn/entries/overlay.h"
#include "txn/entries/sources.h"
#include "txn/isolation/predicate_locks.h"

/* A walk looks at so many expired entries in bulk, and then at so many one by one, before it lets
 * the engine's own work go on. What it has found in bulk is remembered for its next run. */
enum { MOST_EXPIRED_IN_BULK = 64 * 1024, MOST_EXPIRED_TO_SKIP = 1024 };

struct walker {
    struct selection *selection;
    struct space_access *access;
    const struct query *query;
    enum walk walk;
    bool is_grouped;
    bool seeks_yield; /* it selects nothing, and ends when it has found a lock to yield to */
    struct sources sources;
    struct btree_lapse lapse;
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
            note_obstacle(walker, candidates_draft_obstacle(access, entry_id(entry)));
        return VERDICT_FOREIGN;
    }
    if (draft && !draft_keeps(draft, entry))
        return VERDICT_SUPERSEDED;
    if (walker->is_grouped && !has_turn(walker, entry))
        return VERDICT_NOT_ITS_TURN;
    if (draft)
        return VERDICT_SELECTED;
    bool is_lost = view_has_lost(&access->view, entry);
    if (is_lost && access->claim.style == REQUEST_BYSTANDER)
        return VERDICT_NOT_NOW;
    struct obstacle obstacle = candidates_obstacle(access, entry);
    if (!obstacle.lock)
        return is_lost ? VERDICT_NOT_NOW : VERDICT_SELECTED;
    note_obstacle(walker, obstacle);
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
    return draft->owner == access->statement->txn ? VERDICT_SUPERSEDED : VERDICT_FOREIGN;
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
        note_obstacle(walker, candidates_draft_obstacle(walker->access, entry_id(entry)));
    return VERDICT_FOREIGN;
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
        /* A group that only this transaction holds up has nothing in the ready lane. */
        if (sees_drafts)
            return free | uncommitted;
        return walker->is_grouped ? LANE_BIT(LANE_READY) : free;
    case WALK_STRICT:
        return free | LANE_BIT(LANE_SHADOW) | uncommitted;
    default:
        return uncommitted;
    }
}

/* The verdicts on entries of a lane that cannot change what the walk finds. */
static verdict_set needless_in(const struct walker *walker, enum lane lane) {
    const struct space_access *access = walker->access;
    bool is_free_walk = walker->walk == WALK_FREE;
    verdict_set superseded = VERDICT_BIT(VERDICT_SUPERSEDED);
    verdict_set others = VERDICT_BIT(VERDICT_FOREIGN);
    if (is_free_walk && walker->is_grouped && lane != LANE_READY)
        return superseded | others | VERDICT_BIT(VERDICT_NOT_ITS_TURN);
    if (lane == LANE_UNCOMMITTED &&
        (is_free_walk || (walker->walk == WALK_VISIBLE && !access->view.is_dirty)))
        return superseded | others;
    if (access->overlay)
        return VERDICT_BIT(VERDICT_OVERLAID);
    if (lane > LANE_QUEUED)
        return access->statement->txn->entry_drafts > 0 ? superseded : 0;
    bool passes_locks = is_free_walk && access->view.key_lock && !access->has_whole_space;
    return passes_locks ? VERDICT_BIT(VERDICT_LOCKED) : 0;
}

/* An expired entry holds up its group until it is removed, so a grouped walk has to meet it. */
static bool find_lapse(struct walker *walker) {
    const struct space_access *access = walker->access;
    bool minds_keepers = walker->walk == WALK_STRICT && access->claim.style != REQUEST_BYSTANDER;
    if (walker->is_grouped || !view_find_lapse(&access->view, minds_keepers, &walker->lapse))
        return false;
    walker->lapse.budget = MOST_EXPIRED_IN_BULK;
    return true;
}

static void open_sources(struct walker *walker) {
    const struct space *space = walker->access->view.space;
    uint64_t first_order = walker->query->first_order;
    lane_set lanes = lanes_for(walker);
    bool has_lapse = find_lapse(walker);
    for (enum lane lane = 0; lanes >> lane; lane++) {
        if ((lanes & LANE_BIT(lane)) && space->lanes[lane].count > 0)
            matches_add(&walker->matches,
                        sources_open(&walker->sources, lane, needless_in(walker, lane)),
                        first_order, has_lapse && lane <= LANE_QUEUED ? &walker->lapse : NULL);
    }
    if (walker->access->overlay)
        matches_add(&walker->matches, sources_open_private(&walker->sources), first_order, NULL);
    walker->findings.is_incomplete = has_lapse || sources_lack_locked(&walker->sources);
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
        enum verdict verdict = judge(walker, entry);
        walker->access->view.space->steps++;
        if (verdict != VERDICT_SELECTED) {
            sources_pass(&walker->sources, entry, verdict);
            walker->findings.is_swamped = is_swamped(walker, entry);
            if (walker->findings.is_swamped || (ends_at_obstacle && walker->findings.first.lock) ||
                (walker->seeks_yield && walker->findings.yield_to))
                return;
        } else if (keeps) {
            candidates_add(selection, entry);
        } else {
            selection->count++;
        }
    }
    selection->has_more = walker->query->is_scan && matches_next(&walker->matches);
}

static struct findings walk_once(struct selection *selection, struct space_access *access,
                                 const struct query *query, enum walk walk, bool seeks_yield) {
    const struct engine *engine = access->statement->engine;
    struct space *space = access->view.space;
    struct walker walker;
    walker.selection = selection;
    walker.access = access;
    walker.query = query;
    walker.walk = walk;
    walker.is_grouped = candidates_are_grouped(access, query);
    walker.findings = (struct findings){0};
    walker.seeks_yield = seeks_yield;
    walker.expired = 0;
    walker.lapse.budget = MOST_EXPIRED_IN_BULK;
    walker.groups = (struct table){.name_of = seen_group_name};
    struct plan plan = {.template = &query->template};
    if (!query->is_scan)
        plan_make(&plan, space, &query->template, &query->ordering);
    selection->count = 0;
    /* What cannot be yielded to is held in a mode that conflicts with an upgradable lock. */
    sources_begin(&walker.sources, access, &plan,
                  seeks_yield ? MODE_UPGRADABLE : access->claim.mode);
    matches_begin(&walker.matches, &plan);
    open_sources(&walker);
    collect(&walker);
    matches_end(&walker.matches);
    sources_end(&walker.sources);
    space->steps += walker.matches.wasted + (MOST_EXPIRED_IN_BULK - walker.lapse.budget);
    if (walker.groups.count > 0)
        table_clear(&walker.groups, memory_free);
    struct plan_outcome outcome = {walker.matches.wasted,
                                   access->overlay ? access->overlay->read_set.count : 0};
    if (!query->is_scan)
        plan_report(&plan, space, outcome, engine->options.auto_index, engine->now);
    return walker.findings;
}

struct findings candidates_walk(struct selection *selection, struct space_access *access,
                                const struct query *query, enum walk walk) {
    struct findings findings = walk_once(selection, access, query, walk, false);
    if (findings.is_incomplete && walk == WALK_FREE && query->takes && selection->count == 0 &&
        !findings.is_swamped && statement_may_block(access->statement))
        findings.yield_to = walk_once(selection, access, query, walk, true).yield_to;
    return findings;
}
