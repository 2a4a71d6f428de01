#include "txn/entries/candidates.h"

#include "space/agenda.h"
#include "space/groups.h"
#include "txn/entries/fair_walk.h"
#include "txn/state/read_set.h"

/* A walk looks at so many expired entries in bulk before it meets them one by one. What it has
 * found in bulk is remembered for its next run. */
enum { MOST_EXPIRED_IN_BULK = 64 * 1024 };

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
    return query_hands_out(query) && access->settings->has_groups;
}

bool candidates_are_inside(const struct space_access *access) {
    return access->statement->txn->entry_drafts > 0 ||
           (access->settings->has_group_limit &&
            locking_held(access->statement, access->view.key_lock));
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
        if (sees_drafts || candidates_are_inside(access))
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
    if (lane > LANE_QUEUED && access->view.is_dirty)
        return superseded | VERDICT_BIT(VERDICT_OUTDATED);
    if (lane > LANE_QUEUED)
        return access->statement->txn->entry_drafts > 0 ? superseded : 0;
    bool passes_locks = is_free_walk && access->view.key_lock && !access->has_whole_space;
    return passes_locks ? VERDICT_BIT(VERDICT_LOCKED) : 0;
}

/* An expired entry holds up its group until it is removed, so a grouped walk has to meet it. */
static bool find_lapse(struct walker *walker) {
    const struct space_access *access = walker->access;
    bool minds_keepers = walker->walk == WALK_STRICT;
    if (walker->is_grouped || !view_find_lapse(&access->view, minds_keepers, &walker->lapse))
        return false;
    walker->lapse.budget = MOST_EXPIRED_IN_BULK;
    return true;
}

/* Counts the entries of lanes that it shows whole, and returns those lanes. */
static lane_set count_whole_lanes(struct walker *walker) {
    const struct space_access *access = walker->access;
    const struct space *space = access->view.space;
    if (!walker->query->only_counts || walker->query->template.count > 0 ||
        walker->walk != WALK_VISIBLE || access->is_private ||
        agenda_has_backlog(space, access->statement->engine->now))
        return 0;
    bool sees_shadows = access->statement->txn->entry_drafts == 0 && !access->view.is_dirty;
    walker->selection->count = space->lanes[LANE_READY].count + space->lanes[LANE_QUEUED].count +
                               (sees_shadows ? space->lanes[LANE_SHADOW].count : 0);
    return LANE_BIT(LANE_READY) | LANE_BIT(LANE_QUEUED) |
           (sees_shadows ? LANE_BIT(LANE_SHADOW) : 0);
}

static void open_sources(struct walker *walker, lane_set needless) {
    const struct space *space = walker->access->view.space;
    uint64_t first_order = walker->query->first_order;
    lane_set lanes = lanes_for(walker) & ~needless & ~count_whole_lanes(walker);
    bool has_lapse = find_lapse(walker);
    for (enum lane lane = 0; lanes >> lane; lane++) {
        if (!(lanes & LANE_BIT(lane)) || space->lanes[lane].count == 0)
            continue;
        const struct btree *tree = sources_open(&walker->sources, lane, needless_in(walker, lane));
        matches_add(&walker->matches, tree, first_order,
                    has_lapse && lane <= LANE_QUEUED ? &walker->lapse : NULL);
    }
    if (walker->access->overlay)
        matches_add(&walker->matches, sources_open_private(&walker->sources), first_order, NULL);
    walker->findings.is_incomplete =
        has_lapse || (walker->sources.sieved && sources_lack_locked(&walker->sources));
}

/* Whether a scan has anything left to reply or to wait for. A mere match is not enough, or the
 * answer would depend on what the sieves have left out. */
static bool has_more(struct walker *walker) {
    struct findings findings = walker->findings;
    walker->findings.first.lock = NULL;
    struct entry *entry = NULL;
    while ((entry = matches_next(&walker->matches))) {
        if (walker_visit(walker, entry) || walker->findings.is_swamped ||
            (walker->walk == WALK_STRICT && walker->findings.first.lock))
            break;
    }
    walker->findings = findings;
    return entry != NULL;
}

static void collect_in_window(struct walker *walker) {
    struct selection *selection = walker->selection;
    const struct query *query = walker->query;
    struct entry *entry = NULL;
    while ((entry = matches_next(&walker->matches)) &&
           !selection_is_full(selection, query->limit, query->window, entry)) {
        enum window_place place =
            window_place(query->window, &query->ordering, query->first_order, entry);
        if (place == WINDOW_PAST)
            return;
        if (place == WINDOW_INSIDE && walker_visit(walker, entry))
            candidates_add(selection, entry);
        if (walker->findings.first.lock && walker->walk != WALK_FREE) {
            selection->locked = entry;
            return;
        }
        if (walker->findings.is_swamped)
            return;
    }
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
        if (!walker_visit(walker, entry)) {
            if (walker->findings.is_swamped || (ends_at_obstacle && walker->findings.first.lock) ||
                (walker->seeks_yield && walker->findings.yield_to))
                return;
        } else if (keeps) {
            candidates_add(selection, entry);
        } else {
            selection->count++;
        }
    }
    selection->has_more = walker->query->is_scan && has_more(walker);
}

static void collect_fairly(struct walker *walker) {
    struct fair_walk walk = {0};
    open_sources(walker, fair_walk_begin(&walk, walker));
    fair_walk_finish(&walk, walker);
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
    walker.groups = (struct table){0};
    struct plan plan = {.template = &query->template};
    bool has_choice = !query->is_scan && (query->template.count > 0 || query->ordering.has_field);
    if (has_choice)
        plan_make(&plan, space, &query->template, &query->ordering);
    selection->count = 0;
    /* What cannot be yielded to is held in a mode that conflicts with an upgradable lock. */
    sources_begin(&walker.sources, access, &plan,
                  seeks_yield ? MODE_UPGRADABLE : access->claim.mode);
    matches_begin(&walker.matches, &plan);
    if (walker.is_grouped && access->settings->is_fair && !query->ordering.has_field) {
        collect_fairly(&walker);
    } else {
        open_sources(&walker, 0);
        if (query->window)
            collect_in_window(&walker);
        else
            collect(&walker);
    }
    matches_end(&walker.matches);
    sources_end(&walker.sources);
    space->steps += walker.matches.wasted + (MOST_EXPIRED_IN_BULK - walker.lapse.budget);
    if (walker.groups.count > 0)
        table_clear(&walker.groups, memory_free);
    struct plan_outcome outcome = {walker.matches.wasted,
                                   access->overlay ? access->overlay->read_set.count : 0};
    if (has_choice)
        plan_report(&plan, space, outcome, engine->options.auto_index, engine->now);
    return walker.findings;
}

/* What a free walk would come to first, in a space where nothing is locked, drafted or grouped, for
 * a query of any one entry. NULL if it takes a walk to tell. */
static struct entry *head_of_queue(const struct space_access *access, const struct query *query) {
    const struct space *space = access->view.space;
    if (query->limit != 1 || query->template.count > 0 || query->ordering.has_field ||
        query->is_scan || query->window || access->view.key_lock || access->overlay ||
        space->drafts.count > 0 || space_has_groups(space) || space->lanes[LANE_READY].count == 0)
        return NULL;
    struct entry *head = btree_at(&space->lanes[LANE_READY], 0).value;
    return entry_has_expired(head, access->statement->engine->now) ? NULL : head;
}

struct findings candidates_walk(struct selection *selection, struct space_access *access,
                                const struct query *query, enum walk walk) {
    struct entry *head = walk == WALK_FREE ? head_of_queue(access, query) : NULL;
    if (head) {
        access->view.space->steps++;
        selection->count = 0;
        candidates_add(selection, head);
        return (struct findings){0};
    }
    struct findings findings = walk_once(selection, access, query, walk, false);
    if (findings.is_incomplete && walk == WALK_FREE && query->takes && selection->count == 0 &&
        !findings.is_swamped && statement_may_block(access->statement))
        findings.yield_to = walk_once(selection, access, query, walk, true).yield_to;
    return findings;
}
