#include "space/groups.h"

#include "base/hash.h"
#include "space/sieve.h"

/* The place of `entry` in its group, or without one the start of the group. */
struct place {
    struct bytes field;
    struct bytes name;
    uint64_t hash;
    const struct entry *entry;
};

bool groups_name(const struct space *space, const struct entry *entry, struct bytes *name) {
    return space_has_groups(space) && entry_get(entry, space->settings->group_field, name);
}

bool groups_include(const struct space *space, const struct entry *entry) {
    struct bytes name;
    return groups_name(space, entry, &name);
}

static struct place start_of(const struct space *space, struct bytes name) {
    return (struct place){space->settings->group_field, name, hash_bytes(name)};
}

static bool locate(const struct space *space, const struct entry *entry, struct place *place) {
    struct bytes name;
    if (!groups_name(space, entry, &name))
        return false;
    *place = start_of(space, name);
    place->entry = entry;
    return true;
}

static int compare_names(const struct place *place, const struct entry *member) {
    struct bytes name = {0};
    entry_get(member, place->field, &name);
    return bytes_compare(place->name, name);
}

static int compare_place(const void *context, const void *member) {
    const struct place *place = context;
    int order = compare_names(place, member);
    if (order != 0)
        return order;
    return place->entry ? entry_compare_places(place->entry, member) : -1;
}

static struct btree_probe probe_for(const struct place *place) {
    return (struct btree_probe){place->hash, compare_place, place};
}

static struct btree_cursor seek_group(const struct btree *tree, struct place place) {
    place.entry = NULL;
    struct btree_probe probe = probe_for(&place);
    return btree_seek(tree, btree_lower_bound(tree, &probe));
}

static struct entry *next_member(struct btree_cursor *cursor, const struct place *place) {
    const struct btree_item *item = btree_next(cursor);
    bool is_member = item && item->key == place->hash && compare_names(place, item->value) == 0;
    return is_member ? item->value : NULL;
}

/* One change to a group adds one member at most, so whatever was ready is now first or second. */
static void refresh(struct space *space, const struct place *place) {
    struct btree_cursor members = seek_group(&space->group_members, *place);
    struct entry *first = next_member(&members, place);
    if (!first)
        return;
    struct entry *second = next_member(&members, place);
    if (second && second->lane == LANE_READY)
        space_move(space, second, LANE_READY, LANE_QUEUED);
    struct btree_cursor taken = seek_group(&space->group_taken, *place);
    bool is_busy = next_member(&taken, place) != NULL;
    if (first->lane == LANE_READY && is_busy) {
        space_move(space, first, LANE_READY, LANE_QUEUED);
    } else if (first->lane == LANE_QUEUED && !is_busy) {
        space_move(space, first, LANE_QUEUED, LANE_READY);
        space->listener->on_turn(space->listener, space, first);
    }
}

void groups_refresh(struct space *space, const struct entry *entry) {
    struct place place;
    if (locate(space, entry, &place))
        refresh(space, &place);
}

static void set_membership(struct space *space, struct btree *tree, struct entry *entry,
                           bool is_member) {
    struct place place;
    if (!locate(space, entry, &place))
        return;
    struct btree_probe probe = probe_for(&place);
    sieves_note(space, entry);
    if (is_member)
        btree_insert(tree, &probe, entry);
    else
        btree_remove(tree, &probe);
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

void groups_rebuild(struct space *space) {
    sieves_drop_all(space);
    btree_clear(&space->group_members);
    btree_clear(&space->group_taken);
    table_each(&space->drafts, note_if_taken, space);
    for (size_t i = 0; i < space->taken_versions.count; i++)
        groups_set_taken(space, btree_at(&space->taken_versions, i).value, true);
    struct btree lanes[LANE_COUNT];
    for (size_t lane = 0; lane < LANE_COUNT; lane++)
        lanes[lane] = btree_clone(&space->lanes[lane]);
    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        struct btree_cursor cursor = btree_seek(&lanes[lane], 0);
        for (const struct btree_item *item = NULL; (item = btree_next(&cursor));) {
            struct entry *entry = item->value;
            if (lane == LANE_READY || lane == LANE_QUEUED)
                space_move(space, entry, entry->lane,
                           groups_include(space, entry) ? LANE_QUEUED : LANE_READY);
            groups_add(space, entry);
        }
        btree_clear(&lanes[lane]);
    }
}

static uint64_t key_in_order(const void *space, const struct entry *entry) {
    struct place place;
    return locate(space, entry, &place) ? place.hash : 0;
}

static int compare_in_order(const void *context, const struct entry *entry,
                            const struct entry *other) {
    const struct space *space = context;
    struct place place = {space->settings->group_field, .entry = entry};
    groups_name(space, entry, &place.name);
    return compare_place(&place, other);
}

/* The group's first version in `tree` that is not one which `owner` has changed or taken. */
static struct entry *first_standing(struct space *space, const struct btree *tree,
                                    const struct place *place, const void *owner) {
    struct sieving sieving = {space, {tree, owner}, {key_in_order, compare_in_order, space}};
    sieving_begin(&sieving, sieving_follow, NULL);
    struct btree_cursor cursor = seek_group(sieving_tree(&sieving), *place);
    struct entry *member = NULL;
    while ((member = next_member(&cursor, place))) {
        const struct entry_draft *draft = space_find_draft(space, entry_id(member));
        space->steps++;
        if (!draft || draft->owner != owner || draft_keeps(draft, member))
            break;
        sieving_pass(&sieving, member);
    }
    sieving_end(&sieving);
    return member;
}

struct group_offer groups_offer(struct space *space, struct bytes name, const void *owner) {
    struct place place = start_of(space, name);
    struct entry *taken = first_standing(space, &space->group_taken, &place, owner);
    if (taken)
        return (struct group_offer){.obstacle = taken};
    struct entry *first = first_standing(space, &space->group_members, &place, owner);
    if (!first)
        return (struct group_offer){0};
    const struct entry_draft *draft = space_find_draft(space, entry_id(first));
    if (draft && draft->owner != owner)
        return (struct group_offer){.obstacle = first};
    return (struct group_offer){entry_is_hidden(first) ? NULL : first, .oldest = first};
}
