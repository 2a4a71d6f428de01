#include "space/lane_walk.h"

/* Where the ties of the entry at `position` begin or end. */
static size_t edge_at(const struct lane_walk *walk, size_t position, enum index_side side) {
    const struct entry *entry = btree_at(walk->tree, position).value;
    return plan_position(walk->plan, walk->tree,
                         sort_value_of_field(entry, walk->plan->ordering.field), side);
}

void lane_walk_begin(struct lane_walk *walk, const struct plan *plan, const struct btree *tree,
                     uint64_t first_order, struct btree_lapse *lapse) {
    *walk = (struct lane_walk){.plan = plan, .tree = tree, .lapse = lapse};
    walk->rest = plan->index ? plan_span(plan, tree)
                             : (struct span){lane_position(tree, first_order), tree->count};
    if (plan->is_ordered && plan->ordering.is_descending && !plan->has_range) {
        size_t first_missing = plan_position(
            walk->plan, walk->tree, (struct sort_value){.kind = SORT_MISSING}, SIDE_BEFORE);
        walk->missing = (struct span){first_missing, walk->rest.end};
        walk->rest.end = first_missing;
    }
}

/* Whether ties in the fields that the plan uses are in write order in the index. */
static bool uses_all_fields(const struct plan *plan) {
    return !plan->index || plan->equalities + plan->is_ordered == plan->index->fields.count;
}

/* Cuts the next run off what is left. A run is to be given out in write order, except that an
 * ascending walk over all fields of the index is one run as it lies. */
static struct span next_run(struct lane_walk *walk) {
    const struct plan *plan = walk->plan;
    struct span run = walk->rest;
    if (run.first == run.end) {
        run = walk->missing;
        walk->missing = (struct span){0};
    } else if (plan->is_ordered && plan->ordering.is_descending) {
        run.first = walk->rest.end = edge_at(walk, run.end - 1, SIDE_BEFORE);
    } else if (plan->is_ordered && !uses_all_fields(plan)) {
        run.end = walk->rest.first = edge_at(walk, run.first, SIDE_AFTER);
    } else {
        walk->rest = (struct span){0};
    }
    return run;
}

static void narrow_rest(struct lane_walk *walk) {
    struct span *rest = &walk->rest;
    if (walk->plan->is_ordered && walk->plan->ordering.is_descending)
        rest->end = btree_skip_lapsed_backwards(walk->tree, rest->first, rest->end, walk->lapse);
    else
        rest->first = btree_skip_lapsed(walk->tree, rest->first, rest->end, walk->lapse);
}

static bool begin_run(struct lane_walk *walk) {
    const struct plan *plan = walk->plan;
    if (walk->lapse)
        narrow_rest(walk);
    struct span run = next_run(walk);
    bool will_be_sorted = plan->ordering.has_field && !plan->is_ordered;
    if (will_be_sorted || uses_all_fields(plan) || run.end - run.first < 2) {
        walk->cursor = btree_seek(walk->tree, run.first);
        walk->run_end = run.end;
    } else {
        walk->by_stamp = btree_stamp_walk_begin(walk->tree, run.first, run.end);
        btree_stamp_walk_skip(walk->by_stamp, walk->lapse);
    }
    return run.first < run.end;
}

struct entry *lane_walk_next(struct lane_walk *walk) {
    do {
        struct btree_cursor *cursor = &walk->cursor;
        if (walk->lapse && cursor->position == cursor->end)
            cursor->position =
                btree_skip_lapsed(walk->tree, cursor->position, walk->run_end, walk->lapse);
        if (cursor->position < walk->run_end)
            return btree_next(cursor)->value;
        struct entry *entry = walk->by_stamp ? btree_stamp_walk_next(walk->by_stamp) : NULL;
        if (entry)
            return entry;
        lane_walk_end(walk);
    } while (begin_run(walk));
    return NULL;
}

void lane_walk_end(struct lane_walk *walk) {
    if (walk->by_stamp)
        btree_stamp_walk_end(walk->by_stamp);
    walk->by_stamp = NULL;
}
