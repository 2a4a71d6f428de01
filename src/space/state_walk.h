/* The committed entries of a space that are in some states, in write order. Those in other states
 * cost it nothing. The space must not change meanwhile. */
#pragma once

#include "space/space.h"

/* Taken goes before delayed. An entry that waits for its turn in a group is ready. */
enum entry_state { STATE_READY, STATE_TAKEN, STATE_DELAYED, ENTRY_STATES };

typedef unsigned state_set;

#define STATE_BIT(state) (1U << (state))
#define ALL_STATES (STATE_BIT(ENTRY_STATES) - 1)

/* Must not be moved. */
struct state_walk {
    struct strand {
        struct btree_cursor cursor;
        const struct btree *except; /* some of the cursor's entries, or NULL */
        struct btree_lapse *lapse;  /* or NULL */
        struct entry *head;
    } strands[LANE_COUNT + 2];
    size_t count;
};

/* With `lapse`, expired entries may be left out. */
void state_walk_begin(struct state_walk *walk, const struct space *space, state_set states,
                      uint64_t first_order, struct btree_lapse *lapse);

/* Adds all of an uncommitted lane, before the first entry is asked for. */
void state_walk_add(struct state_walk *walk, const struct btree *lane, uint64_t first_order);

/* NULL at the end. */
struct entry *state_walk_next(struct state_walk *walk);
