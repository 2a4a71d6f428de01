#include "space/matches.h"

static bool precedes(const struct matches *matches, const struct ranked_entry *a,
                     const struct ranked_entry *b) {
    return ordering_precedes(&matches->plan->ordering, a, b);
}

static void add_loose(struct matches *matches, struct entry *entry) {
    matches->wasted++;
    if (!template_matches(matches->plan->template, entry))
        return;
    matches->loose = memory_grow(matches->loose, &matches->loose_capacity, matches->loose_count + 1,
                                 sizeof *matches->loose);
    struct ranked_entry ranked = ordering_rank(&matches->plan->ordering, entry);
    size_t slot = matches->loose_count++;
    for (; slot > 0 && precedes(matches, &ranked, &matches->loose[(slot - 1) / 2]);
         slot = (slot - 1) / 2)
        matches->loose[slot] = matches->loose[(slot - 1) / 2];
    matches->loose[slot] = ranked;
}

static struct entry *pop_loose(struct matches *matches) {
    struct ranked_entry *loose = matches->loose;
    struct entry *first = loose[0].entry;
    struct ranked_entry last = loose[--matches->loose_count];
    size_t slot = 0;
    for (size_t child = 1; child < matches->loose_count; child = 2 * slot + 1) {
        if (child + 1 < matches->loose_count && precedes(matches, &loose[child + 1], &loose[child]))
            child++;
        if (!precedes(matches, &loose[child], &last))
            break;
        loose[slot] = loose[child];
        slot = child;
    }
    loose[slot] = last;
    return first;
}

void matches_begin(struct matches *matches, const struct plan *plan) {
    matches->plan = plan;
    matches->loose = NULL;
    matches->source_count = matches->loose_count = matches->loose_capacity = matches->wasted = 0;
}

void matches_add(struct matches *matches, const struct btree *tree, uint64_t first_order,
                 struct btree_lapse *lapse) {
    const struct plan *plan = matches->plan;
    if (tree->count == 0)
        return;
    struct lane_source *source = &matches->sources[matches->source_count];
    lane_walk_begin(&source->walk, plan, tree, first_order, lapse);
    source->is_stale = true;
    if (!plan->ordering.has_field || plan->is_ordered) {
        matches->source_count++;
        return;
    }
    for (struct entry *entry = NULL; (entry = lane_walk_next(&source->walk));)
        add_loose(matches, entry);
}

static struct entry *next_match(struct matches *matches, struct lane_source *source) {
    struct entry *entry = NULL;
    while ((entry = lane_walk_next(&source->walk)) &&
           !template_matches(matches->plan->template, entry))
        matches->wasted++;
    return entry;
}

struct entry *matches_next(struct matches *matches) {
    if (matches->source_count == 1 && matches->loose_count == 0 && matches->sources[0].is_stale)
        return next_match(matches, &matches->sources[0]);
    struct lane_source *best = NULL;
    for (size_t i = 0; i < matches->source_count; i++) {
        struct lane_source *source = &matches->sources[i];
        if (source->is_stale)
            source->head = ordering_rank(&matches->plan->ordering, next_match(matches, source));
        source->is_stale = false;
        if (source->head.entry && (!best || precedes(matches, &source->head, &best->head)))
            best = source;
    }
    if (matches->loose_count > 0 && (!best || precedes(matches, &matches->loose[0], &best->head)))
        return pop_loose(matches);
    if (!best)
        return NULL;
    best->is_stale = true;
    return best->head.entry;
}

void matches_end(struct matches *matches) {
    for (size_t i = 0; i < matches->source_count; i++)
        lane_walk_end(&matches->sources[i].walk);
    if (matches->loose)
        memory_free(matches->loose);
}
