#include "space/groups.h"

#include "space/group_limits.h"
#include "space/line.h"
#include "space/sieve.h"

bool groups_name(const struct space *space, const struct entry *entry, struct bytes *name) {
    return space_has_groups(space) && entry_get(entry, space->settings->group_field, name);
}

bool groups_include(const struct space *space, const struct entry *entry) {
    struct bytes name;
    return groups_name(space, entry, &name);
}

/* One change to a group adds one member at most, so whatever was ready is now first or second. */
static void refresh_one_at_a_time(struct space *space, const struct group_place *place) {
    struct btree_cursor members = group_tree_seek(&space->group_members, *place);
    struct entry *first = group_tree_next(&members, place);
    if (!first)
        return;
    struct entry *second = group_tree_next(&members, place);
    if (second && second->lane == LANE_READY)
        space_move(space, second, LANE_READY, LANE_QUEUED);
    struct btree_cursor taken = group_tree_seek(&space->group_taken, *place);
    bool is_busy = group_tree_next(&taken, place) != NULL;
    if (first->lane == LANE_READY && is_busy) {
        space_move(space, first, LANE_READY, LANE_QUEUED);
    } else if (first->lane == LANE_QUEUED && !is_busy) {
        space_move(space, first, LANE_QUEUED, LANE_READY);
        space->listener->on_turn(space->listener, space, first);
    }
}

static void refresh(struct space *space, const struct group_place *place) {
    if (space->group_limits)
        group_limits_refresh(space, place);
    else
        refresh_one_at_a_time(space, place);
}

void groups_refresh(struct space *space, const struct entry *entry) {
    struct group_place place;
    if (group_locate(space, entry, &place))
        refresh(space, &place);
}

static void set_membership(struct space *space, struct btree *tree, struct entry *entry,
                           bool is_member) {
    struct group_place place;
    if (!group_locate(space, entry, &place))
        return;
    sieves_note(space, entry);
    group_tree_set(tree, &place, entry, is_member);
    refresh(space, &place);
}

void groups_add(struct space *space, struct entry *entry) {
    set_membership(space, &space->group_members, entry, true);
}

void groups_remove(struct space *space, struct entry *entry) {
    set_membership(space, &space->group_members, entry, false);
}

void groups_set_taken(struct space *space, struct entry *entry, bool is_taken) {
    set_membership(space, &space->group_taken, entry, is_taken);
}

static void note_if_taken(void *space, void *item) {
    const struct entry_draft *draft = item;
    if (draft->state.took_committed)
        groups_set_taken(space, draft->committed, true);
}

static void queue_if_grouped(struct space *space, struct entry *entry) {
    space_move(space, entry, entry->lane, groups_include(space, entry) ? LANE_QUEUED : LANE_READY);
}

/* Visits the versions that are in the lanes below `end` now. The visitor may move them. */
static void visit_lanes(struct space *space, enum lane end,
                        void (*visit)(struct space *space, struct entry *entry)) {
    struct btree lanes[LANE_COUNT];
    for (size_t lane = 0; lane < end; lane++)
        lanes[lane] = btree_clone(&space->lanes[lane]);
    for (size_t lane = 0; lane < end; lane++) {
        struct btree_cursor cursor = btree_seek(&lanes[lane], 0);
        for (const struct btree_item *item = NULL; (item = btree_next(&cursor));)
            visit(space, item->value);
        btree_clear(&lanes[lane]);
    }
}

void groups_clear(struct space *space) {
    sieves_drop_all(space);
    btree_clear(&space->group_members);
    btree_clear(&space->group_taken);
    group_limits_close(space);
    line_close(space);
}

void groups_rebuild(struct space *space) {
    groups_clear(space);
    visit_lanes(space, LANE_SHADOW, queue_if_grouped);
    if (!space_has_groups(space))
        return;
    if (space->settings->is_fair)
        line_open(space);
    if (space->settings->has_group_limit)
        group_limits_open(space);
    table_each(&space->drafts, note_if_taken, space);
    for (size_t i = 0; i < space->taken_versions.count; i++)
        groups_set_taken(space, btree_at(&space->taken_versions, i).value, true);
    visit_lanes(space, LANE_COUNT, groups_add);
}

static bool is_superseded_or_hidden(struct space *space, const struct entry *version,
                                    const void *owner) {
    return entry_is_hidden(version) || group_is_superseded(space, version, owner);
}

struct group_offer groups_offer_oldest(struct space *space, struct bytes name, const void *owner) {
    struct group_place place = group_start(space, name);
    struct entry *taken = space->group_limits ? group_limits_last_straw(space, &place, owner)
                                              : group_tree_find(space, &space->group_taken, &place,
                                                                0, group_is_superseded, owner);
    if (taken)
        return (struct group_offer){.obstacle = taken};
    group_skip *skips = space->group_limits ? is_superseded_or_hidden : group_is_superseded;
    struct entry *first = group_tree_find(space, &space->group_members, &place, 0, skips, owner);
    if (!first)
        return (struct group_offer){0};
    const struct entry_draft *draft = space_find_draft(space, entry_id(first));
    if (draft && draft->owner != owner)
        return (struct group_offer){.obstacle = first};
    return (struct group_offer){entry_is_hidden(first) ? NULL : first, .oldest = first};
}

struct group_offer groups_offer(struct space *space, struct bytes name, const void *owner) {
    if (!space->group_limits)
        return groups_offer_oldest(space, name, owner);
    struct group_place place = group_start(space, name);
    return group_limits_offer(space, &place, owner);
}

bool groups_are_same(const struct space *space, const struct entry *entry,
                     const struct entry *other) {
    struct bytes name;
    struct bytes other_name;
    return groups_name(space, entry, &name) && groups_name(space, other, &other_name) &&
           bytes_equal(name, other_name);
}

void groups_note_lock(struct space *space, struct entry *entry) {
    sieves_note(space, entry);
    if (space->group_limits)
        groups_refresh(space, entry);
}
