/* For this folder: trees of versions that have the group field, by group and then in write order.
 */
#pragma once

#include "space/space.h"

/* The place of `entry` in its group, or without one the start of the group. */
struct group_place {
    struct bytes field;
    struct bytes name;
    uint64_t hash;
    const struct entry *entry;
};

struct group_place group_start(const struct space *space, struct bytes name);

/* False for an entry that is in no group. */
bool group_locate(const struct space *space, const struct entry *entry, struct group_place *place);

/* Adds the entry, which is that of the place, or removes it. */
void group_tree_set(struct btree *tree, const struct group_place *place, struct entry *entry,
                    bool is_in);

/* A cursor at the start of the group, and the members from there on, until NULL. */
struct btree_cursor group_tree_seek(const struct btree *tree, struct group_place place);
struct entry *group_tree_next(struct btree_cursor *cursor, const struct group_place *place);

/* Whether a version does not count for `owner`. That must hold until it is noted for the sieves. */
typedef bool group_skip(struct space *space, const struct entry *version, const void *owner);

/* The group's member that has `rank` others before it, of those that are not skipped; or NULL. It
 * leaves a sieve, so a tree must always be given the same `skips`. */
struct entry *group_tree_find(struct space *space, const struct btree *tree,
                              const struct group_place *place, size_t rank, group_skip *skips,
                              const void *owner);

/* Skips what the owner has changed or taken. */
bool group_is_superseded(struct space *space, const struct entry *version, const void *owner);
