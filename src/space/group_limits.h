/* For this folder: groups with a LIMIT other than 1. Such a group passes over what is delayed,
 * locked or has a draft. While it is under its limit, LANE_READY has the oldest of its entries that
 * is none of these; and also the oldest that is only locked, if that comes before, so that a
 * blocked taker can queue for it. At its limit it has nothing there. */
#pragma once

#include "space/group_tree.h"
#include "space/groups.h"

/* The members of groups, by lane. */
struct group_limits {
    struct btree ready;
    struct btree idle; /* LANE_READY and LANE_QUEUED */
    struct btree uncommitted;
};

/* No entry of a group is in LANE_READY yet. */
void group_limits_open(struct space *space);

/* These two also take a space without such limits. */
void group_limits_close(struct space *space);
size_t group_limits_memory(const struct space *space);

/* Follows space_move. */
void group_limits_move(struct space *space, struct entry *entry, enum lane from, enum lane to);

void group_limits_refresh(struct space *space, const struct group_place *place);

/* For a space with a new name, which will not hear of the locks under its old one. */
void group_limits_forget_locks(struct space *space);

/* The taken version with which others than `owner` reach the limit, or NULL. */
struct entry *group_limits_last_straw(struct space *space, const struct group_place *place,
                                      const void *owner);

struct group_offer group_limits_offer(struct space *space, const struct group_place *place,
                                      const void *owner);
