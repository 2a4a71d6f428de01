#include "space/state_walk.h"

/* The excepted entries that come next are a run that both trees have, so its end can be found by
 * halving. */
static void skip_excepted(struct strand *strand) {
    struct btree_cursor *cursor = &strand->cursor;
    const struct btree *except = strand->except;
    if (!except || except->count == 0 || cursor->position == cursor->tree->count)
        return;
    struct btree_item next = btree_at(cursor->tree, cursor->position);
    size_t first = btree_lower_bound(
        except, &(struct btree_probe){next.key, entry_compare_places, next.value});
    size_t least = 0;
    size_t most = except->count - first;
    for (size_t trial = 0; least < most; trial = least + (most - least) / 2) {
        if (btree_at(except, first + trial).value ==
            btree_at(cursor->tree, cursor->position + trial).value)
            least = trial + 1;
        else
            most = trial;
    }
    cursor->position += least;
}

static void advance(struct strand *strand) {
    struct btree_cursor *cursor = &strand->cursor;
    skip_excepted(strand);
    if (strand->lapse && cursor->position >= cursor->end)
        cursor->position =
            btree_skip_lapsed(cursor->tree, cursor->position, cursor->tree->count, strand->lapse);
    const struct btree_item *item = btree_next(cursor);
    strand->head = item ? item->value : NULL;
}

static void add(struct state_walk *walk, const struct btree *tree, uint64_t first_order,
                struct strand strand) {
    strand.cursor = btree_seek(tree, lane_position(tree, first_order));
    advance(&strand);
    if (strand.head)
        walk->strands[walk->count++] = strand;
}

void state_walk_begin(struct state_walk *walk, const struct space *space, state_set states,
                      uint64_t first_order, struct btree_lapse *lapse) {
    const struct {
        enum entry_state state;
        const struct btree *tree;
        struct strand strand;
    } parts[] = {
        {STATE_READY, &space->lanes[LANE_READY], {.lapse = lapse}},
        {STATE_READY, &space->lanes[LANE_QUEUED], {.lapse = lapse}},
        {STATE_READY, &space->updated},
        {STATE_TAKEN, &space->lanes[LANE_SHADOW], {.except = &space->updated}},
        {STATE_TAKEN, &space->taken_hidden},
        {STATE_DELAYED, &space->lanes[LANE_HIDDEN], {.except = &space->taken_hidden}},
    };
    walk->count = 0;
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        if (states & STATE_BIT(parts[i].state))
            add(walk, parts[i].tree, first_order, parts[i].strand);
    }
}

void state_walk_add(struct state_walk *walk, const struct btree *lane, uint64_t first_order) {
    add(walk, lane, first_order, (struct strand){0});
}

struct entry *state_walk_next(struct state_walk *walk) {
    struct strand *first = NULL;
    for (struct strand *strand = walk->strands; strand < walk->strands + walk->count; strand++) {
        if (strand->head && (!first || strand->head->order < first->head->order))
            first = strand;
    }
    if (!first)
        return NULL;
    struct entry *entry = first->head;
    advance(first);
    return entry;
}
