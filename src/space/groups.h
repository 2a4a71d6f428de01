/* FIFO groups. A group has no struct of its own: all versions that have the group field are in one
 * tree, by group and then in write order. Of a group's committed entries at most the oldest is in
 * LANE_READY, and only while nothing of the group is taken; the others are in LANE_QUEUED. With a
 * LIMIT, see space/group_limits.h instead; with FAIR, see space/line.h as well. */
#pragma once

#include "space/space.h"

static inline bool space_has_groups(const struct space *space) {
    return space->settings && space->settings->has_groups;
}

/* Whether the entry is in a group, and which. */
bool groups_name(const struct space *space, const struct entry *entry, struct bytes *name);
bool groups_include(const struct space *space, const struct entry *entry);
bool groups_are_same(const struct space *space, const struct entry *entry,
                     const struct entry *other);

/* What a group has for a taker: its oldest entry as `owner` sees it, or else maybe the version by
 * which another transaction holds the group up. */
struct group_offer {
    struct entry *entry;
    const struct entry *obstacle;
    const struct entry *oldest; /* also if it is hidden; NULL with an obstacle */
};

/* `owner` may be NULL for a taker that has neither drafts nor locks in the space. */
struct group_offer groups_offer(struct space *space, struct bytes name, const void *owner);

/* The same, but not even a group with a limit passes over others' locks and drafts. */
struct group_offer groups_offer_oldest(struct space *space, struct bytes name, const void *owner);

/* A committed entry has been locked, or a lock that was watched has been loosened. */
void groups_note_lock(struct space *space, struct entry *entry);

/* For space.c. Each does nothing for an entry that is in no group. */
void groups_add(struct space *space, struct entry *entry);
void groups_remove(struct space *space, struct entry *entry);
void groups_set_taken(struct space *space, struct entry *entry, bool is_taken);
void groups_refresh(struct space *space, const struct entry *entry);
void groups_rebuild(struct space *space);
void groups_clear(struct space *space);
