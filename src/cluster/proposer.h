/* The leader's way out: gathers records into batches, and gives raft a few entries at a time.
 * Whatever comes while those are on their way shares the next. */
#pragma once

#include "base/chain.h"
#include "cluster/stream.h"
#include "log/log.h"

struct proposer {
    struct raft *raft;
    struct buffer batch;   /* that is being gathered */
    bool is_batch_wanted;  /* even if it stays empty */
    uint64_t records;      /* appended so far; an empty batch counts as one */
    uint64_t durable;      /* committed so far */
    struct chain waiting;  /* entries that raft has not been given yet */
    size_t in_flight;      /* entries that it has, and has neither committed nor given up */
    uint64_t sealed_bytes; /* in batches that are complete and not committed */
    struct sync_stats stats;
};

void proposer_append(struct proposer *proposer, struct bytes record);

/* Sees to it that a batch will be sealed later than now. Returns whether that added to `records`.
 */
bool proposer_want_batch(struct proposer *proposer);

/* Ends the present batch, if there is one. */
void proposer_seal(struct proposer *proposer);

/* Whether proposer_submit has anything to do. */
bool proposer_is_due(const struct proposer *proposer);

/* For a leader. Returns 0 or raft's error. */
int proposer_submit(struct proposer *proposer);

/* Drops all that is not committed, and counts it as durable. Nothing is in flight. */
void proposer_give_up(struct proposer *proposer);
