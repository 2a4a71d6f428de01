#include "txn/entries/fair_walk.h"

#include "space/agenda.h"
#include "space/groups.h"
#include "space/line.h"

#include <stdlib.h>

static void consider(struct fair_walk *walk, struct walker *walker, struct entry *entry) {
    struct contender contender = {.entry = entry};
    bool is_selected = walker_visit(walker, entry);
    if (walker->walk == WALK_STRICT) {
        contender.obstacle = walker->findings.first;
        walker->findings.first = (struct obstacle){0};
    }
    if (!is_selected && !contender.obstacle.lock)
        return;
    contender.ticket = line_ticket(walker->access->view.space, entry);
    walk->contenders =
        memory_grow(walk->contenders, &walk->capacity, walk->count + 1, sizeof contender);
    walk->contenders[walk->count++] = contender;
}

/* False if it has come upon more than `patience` entries that do not match. */
static bool gather_front(struct fair_walk *walk, struct walker *walker, const struct btree *tree,
                         size_t patience) {
    size_t start = walk->count;
    struct btree_cursor cursor = btree_seek(tree, 0);
    const struct btree_item *item = NULL;
    while (walk->count - start < walker->query->limit && !walker->findings.is_swamped &&
           (item = btree_next(&cursor))) {
        if (template_matches(&walker->query->template, item->value))
            consider(walk, walker, item->value);
        else if (++walker->matches.wasted > patience)
            return false;
    }
    return true;
}

/* A queued entry can be had, or waited for, only by way of a draft, a lock or an expiry. */
static bool is_untroubled(const struct space_access *access) {
    const struct space *space = access->view.space;
    const struct lock *key_lock = access->view.key_lock;
    return space->drafts.count == 0 && (!key_lock || key_lock->annex->entries.count == 0) &&
           !agenda_has_backlog(space, access->statement->engine->now);
}

lane_set fair_walk_begin(struct fair_walk *walk, struct walker *walker) {
    const struct space *space = walker->access->view.space;
    const struct plan *plan = walker->matches.plan;
    lane_set needless = is_untroubled(walker->access) ? LANE_BIT(LANE_QUEUED) : 0;
    /* Beyond that it is less work to sort all that the index has. */
    size_t patience = SIZE_MAX;
    if (plan->index) {
        struct span span = plan_span(plan, plan_tree(plan, space, LANE_READY));
        patience = span.end > span.first ? span.end - span.first : 0;
    }
    if (gather_front(walk, walker, &space->line->grouped, patience) &&
        gather_front(walk, walker, &space->line->ungrouped, patience))
        return needless | LANE_BIT(LANE_READY);
    walk->count = 0;
    return needless;
}

static int compare_contenders(const void *contender, const void *other) {
    const struct contender *a = contender;
    const struct contender *b = other;
    if (a->ticket != b->ticket)
        return a->ticket < b->ticket ? -1 : 1;
    return entry_compare_places(a->entry, b->entry);
}

/* The entries without a group have one turn in a round. Those that are left come after it. */
static void put_in_order(struct fair_walk *walk, const struct space *space) {
    if (walk->count < 2)
        return;
    qsort(walk->contenders, walk->count, sizeof *walk->contenders, compare_contenders);
    size_t ungrouped = 0;
    for (size_t i = 0; i < walk->count; i++) {
        if (!groups_include(space, walk->contenders[i].entry) && ungrouped++ > 0)
            walk->contenders[i].ticket = UINT64_MAX;
    }
    if (ungrouped > 1)
        qsort(walk->contenders, walk->count, sizeof *walk->contenders, compare_contenders);
}

void fair_walk_finish(struct fair_walk *walk, struct walker *walker) {
    struct entry *entry = NULL;
    while (!walker->findings.is_swamped && (entry = matches_next(&walker->matches)))
        consider(walk, walker, entry);
    put_in_order(walk, walker->access->view.space);
    for (size_t i = 0; i < walk->count && walker->selection->count < walker->query->limit; i++) {
        if (walk->contenders[i].obstacle.lock) {
            walker->findings.first = walk->contenders[i].obstacle;
            break;
        }
        candidates_add(walker->selection, walk->contenders[i].entry);
    }
    memory_free(walk->contenders);
}
