#include "space/group_limits.h"

#include <assert.h>

enum { MOST_READY = 2 };

static void follow(struct btree *tree, lane_set lanes, const struct group_place *place,
                   struct entry *entry, enum lane from, enum lane to) {
    bool was_in = lanes & LANE_BIT(from);
    bool is_in = lanes & LANE_BIT(to);
    if (was_in != is_in)
        group_tree_set(tree, place, entry, is_in);
}

void group_limits_move(struct space *space, struct entry *entry, enum lane from, enum lane to) {
    struct group_limits *limits = space->group_limits;
    struct group_place place;
    if (!group_locate(space, entry, &place))
        return;
    follow(&limits->ready, LANE_BIT(LANE_READY), &place, entry, from, to);
    follow(&limits->idle, LANE_BIT(LANE_READY) | LANE_BIT(LANE_QUEUED), &place, entry, from, to);
    follow(&limits->uncommitted, LANE_BIT(LANE_UNCOMMITTED), &place, entry, from, to);
}

void group_limits_open(struct space *space) {
    space->group_limits = memory_alloc(sizeof *space->group_limits);
    struct btree empty = {.type = &borrowed_entries};
    *space->group_limits = (struct group_limits){empty, empty, empty};
    for (enum lane lane = 0; lane < LANE_COUNT; lane++) {
        struct btree_cursor cursor = btree_seek(&space->lanes[lane], 0);
        for (const struct btree_item *item = NULL; (item = btree_next(&cursor));)
            group_limits_move(space, item->value, LANE_COUNT, lane);
    }
}

void group_limits_close(struct space *space) {
    struct group_limits *limits = space->group_limits;
    if (!limits)
        return;
    btree_clear(&limits->ready);
    btree_clear(&limits->idle);
    btree_clear(&limits->uncommitted);
    memory_free(limits);
    space->group_limits = NULL;
}

size_t group_limits_memory(const struct space *space) {
    const struct group_limits *limits = space->group_limits;
    return limits ? sizeof *limits + btree_memory(&limits->ready) + btree_memory(&limits->idle) +
                        btree_memory(&limits->uncommitted)
                  : 0;
}

static bool is_locked(struct space *space, const struct entry *version, const void *owner) {
    return space->listener->watch_lock(space->listener, space, version, owner);
}

static bool is_not_kept(struct space *space, const struct entry *version, const void *owner) {
    const struct entry_draft *draft = space_find_draft(space, entry_id(version));
    return !draft || draft->owner != owner || !draft_keeps(draft, version);
}

struct entry *group_limits_last_straw(struct space *space, const struct group_place *place,
                                      const void *owner) {
    size_t limit = space->settings->group_limit;
    struct btree_cursor taken = group_tree_seek(&space->group_taken, *place);
    if (limit == 0 || limit > space->group_taken.count - taken.position)
        return NULL;
    taken.position += limit - 1;
    struct entry *last = group_tree_next(&taken, place);
    return last && owner ? group_tree_find(space, &space->group_taken, place, limit - 1,
                                           group_is_superseded, owner)
                         : last;
}

static void promote(struct space *space, struct entry *entry) {
    if (!entry || entry->lane == LANE_READY)
        return;
    space_move(space, entry, LANE_QUEUED, LANE_READY);
    space->listener->on_turn(space->listener, space, entry);
}

void group_limits_refresh(struct space *space, const struct group_place *place) {
    struct group_limits *limits = space->group_limits;
    struct entry *oldest = NULL;
    struct entry *unlocked = NULL;
    if (!group_limits_last_straw(space, place, NULL)) {
        struct btree_cursor idle = group_tree_seek(&limits->idle, *place);
        oldest = group_tree_next(&idle, place);
        unlocked = group_tree_find(space, &limits->idle, place, 0, is_locked, NULL);
    }
    struct entry *ready[MOST_READY];
    struct btree_cursor cursor = group_tree_seek(&limits->ready, *place);
    for (size_t i = 0; i < MOST_READY; i++)
        ready[i] = group_tree_next(&cursor, place);
    assert(!group_tree_next(&cursor, place));
    for (size_t i = 0; i < MOST_READY; i++) {
        if (ready[i] && ready[i] != oldest && ready[i] != unlocked)
            space_move(space, ready[i], LANE_READY, LANE_QUEUED);
    }
    promote(space, oldest);
    promote(space, unlocked);
}

void group_limits_forget_locks(struct space *space) {
    struct btree ready = btree_clone(&space->group_limits->ready);
    struct btree_cursor cursor = btree_seek(&ready, 0);
    const struct btree_item *previous = NULL;
    for (const struct btree_item *item = NULL; (item = btree_next(&cursor)); previous = item) {
        if (previous && previous->key == item->key)
            groups_refresh(space, item->value);
    }
    btree_clear(&ready);
}

struct group_offer group_limits_offer(struct space *space, const struct group_place *place,
                                      const void *owner) {
    const struct group_limits *limits = space->group_limits;
    struct entry *last_straw = group_limits_last_straw(space, place, owner);
    if (last_straw)
        return (struct group_offer){.obstacle = last_straw};
    struct entry *first = group_tree_find(space, &limits->idle, place, 0, is_locked, owner);
    struct entry *own =
        owner ? group_tree_find(space, &limits->uncommitted, place, 0, is_not_kept, owner) : NULL;
    if (own && (!first || entry_compare_places(own, first) < 0))
        first = own;
    return (struct group_offer){first, .oldest = first};
}
