/* A large object as it was at one moment, which is described in slices. It shares its parts with
 * the original, so it is quickly made. */
#pragma once

#include "txn/state/engine_state.h"

struct portrait {
    struct record text; /* comes first */
    int database;
    struct object *object; /* or NULL; for a space only its name and deadline */
    struct btree lanes[LANE_COUNT];
    size_t lane;
    size_t progress;
    /* If set, it chooses among the entries of a space. */
    bool (*shows)(struct portrait *portrait, const struct entry *entry);
};

/* The portrait is zeroed, but may have a text. */
void portrait_begin(struct portrait *portrait, int database, const struct object *object);

/* Adds to the record until that has about `limit` bytes. True when the object is complete. */
bool portrait_continue(struct portrait *portrait, size_t limit, struct record *record);

/* Leaves it zeroed. */
void portrait_clear(struct portrait *portrait);

/* All of a space but its entries and its deadline, for the record's target. */
void portrait_describe_setup(const struct space *space, struct record *record);
