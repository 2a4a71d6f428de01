/* The line in which the groups of a FAIR space take turns. A group has a place in it for as long as
 * the space has a version of one of its entries, and all entries without a group share one place.
 * A place's ticket says how far back it is. The line is not stored. */
#pragma once

#include "space/space.h"

struct line_place {
    uint64_t ticket;
    size_t members;
};

/* Between them the two trees have all of LANE_READY, so a group that has nothing to give out costs
 * a taker nothing. */
struct line {
    struct btree grouped;   /* by ticket */
    struct btree ungrouped; /* in write order */
    struct table places;    /* of groups, by name */
    struct line_place place_of_ungrouped;
    uint64_t last_ticket;
    size_t place_bytes;
};

/* All of these are for a space that has a line, and a version that is in the space. */
uint64_t line_ticket(const struct space *space, const struct entry *entry);

/* Sends the entry's group to the back, and returns the ticket that it had. */
uint64_t line_send_back(struct space *space, const struct entry *entry);

/* Takes that back, if the entry's group still has a place. */
void line_restore(struct space *space, const struct entry *entry, uint64_t ticket);

/* For this folder. A version joins before it is in a lane, and leaves after that. */
void line_join(struct space *space, const struct entry *entry);
void line_leave(struct space *space, const struct entry *entry);
void line_set_ready(struct space *space, struct entry *entry, bool is_ready);

/* Lines the groups up by their oldest versions. No entry of a group is in LANE_READY yet. */
void line_open(struct space *space);

/* These two also take a space without a line. */
void line_close(struct space *space);
size_t line_memory(const struct space *space);
