/* For txn/entries/candidates.c: what one walk consists of, and its verdict on each match. */
#pragma once

#include "space/matches.h"
#include "txn/entries/candidates.h"
#include "txn/entries/sources.h"

struct walker {
    struct selection *selection;
    struct space_access *access;
    const struct query *query;
    enum walk walk;
    bool is_grouped;
    bool seeks_yield; /* it selects nothing, and ends when it has found a lock to yield to */
    struct sources sources;
    struct btree_lapse lapse;
    struct matches matches;
    struct findings findings;
    size_t expired;
    struct table groups; /* what each group that it has met offers; for memory_free */
};

/* Whether the match can be selected. If not, the findings and the sources hear why. */
bool walker_visit(struct walker *walker, struct entry *entry);
