/* Bringing the branches of a transaction to the end that its commit point has given it. Any router
 * may do this at any time, and any number of times. All of these wait, but for no partition that is
 * out of reach: what is left undone stays on the commit point's list. */
#pragma once

#include "router/errands/errand.h"

/* The reply to VERDICT. */
struct ruling {
    bool is_known; /* the commit point has answered */
    enum verdict verdict;
    struct bytes participants;
    struct bytes terms;
    bool is_attached; /* the wire that asked has an attached transaction */
    bool is_visited;
};

struct ruling ruling_of(struct bytes reply);

static inline bool ruling_is_final(const struct ruling *ruling) {
    return ruling->is_known && ruling->verdict >= VERDICT_COMMITTED;
}

/* Does nothing unless the ruling is final. `others`, like its participants, has a byte for each
 * partition's number, and names any more that may have a branch. */
void settling_follow(struct errand *errand, uint64_t txn, const struct ruling *ruling,
                     struct bytes others);

/* Asks for the ruling, follows it and returns it. */
struct ruling settling_settle(struct errand *errand, uint64_t txn, struct bytes others);

/* Aborts it first, unless it has ended or is prepared. */
struct ruling settling_abort(struct errand *errand, uint64_t txn, enum abort_cause cause,
                             struct bytes reason, struct bytes others);
