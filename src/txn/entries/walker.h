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

/* Adds what stands in the way to the findings. */
enum verdict walker_judge(struct walker *walker, const struct entry *entry);
