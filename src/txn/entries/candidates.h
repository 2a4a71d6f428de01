/* For txn/entries/selection.c: one walk over the matches of a template. It takes no lock and
 * changes nothing, so that a command can see what it needs before it asks for any of it. */
#pragma once

#include "txn/entries/obstacles.h"
#include "txn/entries/selection.h"

struct findings {
    struct obstacle first; /* of the first locked match */
    struct lock *yield_to; /* the first that is only share-locked, and has no queue */
    bool is_incomplete;    /* it may have left out locked matches without a look at them */
    bool is_swamped;       /* it gave up among expired entries that are soon to be removed */
};

enum walk {
    WALK_VISIBLE, /* what the view shows, whatever is locked */
    WALK_FREE,    /* passes over locked matches, and never looks at others' drafts */
    WALK_STRICT,  /* ends at the first locked match */
    WALK_UNBORN,  /* selects nothing: looks for a new entry that another has not committed */
};

/* Fills the selection afresh. The space exists. */
struct findings candidates_walk(struct selection *selection, struct space_access *access,
                                const struct query *query, enum walk walk);

void candidates_add(struct selection *selection, struct entry *entry);

/* Whether groups decide what the query may have. */
bool candidates_are_grouped(const struct space_access *access, const struct query *query);

/* Whether the transaction's own work may make a group offer it something else than others. */
bool candidates_are_inside(const struct space_access *access);
