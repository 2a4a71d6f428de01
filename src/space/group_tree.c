#include "space/group_tree.h"

#include "base/hash.h"
#include "space/groups.h"
#include "space/sieve.h"

struct group_place group_start(const struct space *space, struct bytes name) {
    return (struct group_place){space->settings->group_field, name, hash_bytes(name)};
}

bool group_locate(const struct space *space, const struct entry *entry, struct group_place *place) {
    struct bytes name;
    if (!groups_name(space, entry, &name))
        return false;
    *place = group_start(space, name);
    place->entry = entry;
    return true;
}

static int compare_names(const struct group_place *place, const struct entry *member) {
    struct bytes name = {0};
    entry_get(member, place->field, &name);
    return bytes_compare(place->name, name);
}

static int compare_place(const void *context, const void *member) {
    const struct group_place *place = context;
    int order = compare_names(place, member);
    if (order != 0)
        return order;
    return place->entry ? entry_compare_places(place->entry, member) : -1;
}

static struct btree_probe probe_for(const struct group_place *place) {
    return (struct btree_probe){place->hash, compare_place, place};
}

void group_tree_set(struct btree *tree, const struct group_place *place, struct entry *entry,
                    bool is_in) {
    struct btree_probe probe = probe_for(place);
    if (is_in)
        btree_insert(tree, &probe, entry);
    else
        btree_remove(tree, &probe);
}

struct btree_cursor group_tree_seek(const struct btree *tree, struct group_place place) {
    place.entry = NULL;
    struct btree_probe probe = probe_for(&place);
    return btree_seek(tree, btree_lower_bound(tree, &probe));
}

struct entry *group_tree_next(struct btree_cursor *cursor, const struct group_place *place) {
    const struct btree_item *item = btree_next(cursor);
    bool is_member = item && item->key == place->hash && compare_names(place, item->value) == 0;
    return is_member ? item->value : NULL;
}

static uint64_t key_in_order(const void *space, const struct entry *entry) {
    struct group_place place;
    return group_locate(space, entry, &place) ? place.hash : 0;
}

static int compare_in_order(const void *context, const struct entry *entry,
                            const struct entry *other) {
    const struct space *space = context;
    struct group_place place = {space->settings->group_field, .entry = entry};
    groups_name(space, entry, &place.name);
    return compare_place(&place, other);
}

struct entry *group_tree_find(struct space *space, const struct btree *tree,
                              const struct group_place *place, size_t rank, group_skip *skips,
                              const void *owner) {
    struct sieving sieving = {space, {tree, owner}, {key_in_order, compare_in_order, space}};
    sieving_begin(&sieving, sieving_follow, NULL);
    struct btree_cursor cursor = group_tree_seek(sieving_tree(&sieving), *place);
    struct entry *member = NULL;
    while ((member = group_tree_next(&cursor, place))) {
        space->steps++;
        if (skips(space, member, owner))
            sieving_pass(&sieving, member);
        else if (rank-- == 0)
            break;
    }
    sieving_end(&sieving);
    return member;
}

bool group_is_superseded(struct space *space, const struct entry *version, const void *owner) {
    const struct entry_draft *draft = space_find_draft(space, entry_id(version));
    return draft && draft->owner == owner && !draft_keeps(draft, version);
}
