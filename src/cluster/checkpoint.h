/* Makes raft's snapshots, which are a group's checkpoints, a slice at a time. */
#pragma once

#include "cluster/replica.h"

bool checkpoint_is_wanted(const struct replica *replica);

/* The engine is ahead of the history by whole batches of `uncommitted` bytes. */
void checkpoint_begin(struct replica *replica, uint64_t uncommitted);

bool checkpoint_is_due(const struct replica *replica);
void checkpoint_continue(struct replica *replica);

/* Gives up one that raft has not taken yet. */
void checkpoint_cancel(struct replica *replica);

/* For raft_fsm. */
int checkpoint_take(struct raft_fsm *fsm, struct raft_buffer **buffers, unsigned *count);
int checkpoint_finish(struct raft_fsm *fsm, struct raft_buffer **buffers, unsigned *count);
