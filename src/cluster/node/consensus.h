/* Drives libraft's core: gives it events, and carries out what it asks for.
 *
 *   1. The core's log and `raft_log` have the same entries after each step.
 *   2. The term and the vote are on disk before any message of the step that changed them leaves.
 *   3. The core hears that an entry is persisted only once it is synced. A leader sends meanwhile.
 */
#pragma once

#include "cluster/node/state.h"

/* Starts the core from the identity and the log, which is all stored. It may be started anew. */
void consensus_start(struct cluster *cluster);
void consensus_stop(struct cluster *cluster);

/* False, with the node failed, if the core refuses the event. */
bool consensus_step(struct cluster *cluster, struct raft_event *event);

/* Gives the core a message from a peer. */
void consensus_deliver(struct cluster *cluster, const struct peer *peer,
                       struct raft_message *message);

/* For a leader that is not transferring the leadership. */
void consensus_submit(struct cluster *cluster, enum log_entry_type type, struct bytes payload);

/* Moves the disk's work on, and tells the core what is stored and that time has passed. */
void consensus_advance(struct cluster *cluster);

/* When that is next due although nothing happens. */
int64_t consensus_deadline(const struct cluster *cluster);

/* Tells the core that the change of members at `index` is committed. */
void consensus_confirm_change(struct cluster *cluster, uint64_t index);

/* The caller, or the core, closes the result's configuration. */
struct raft_snapshot_metadata consensus_metadata(const struct snapshot_metadata *metadata);

/* For a leader: the index of the last entry that a member has acknowledged. */
uint64_t consensus_match_index(const struct cluster *cluster, uint64_t id);

/* Whether the leader of the current term has been heard within so many election timeouts. */
bool consensus_hears_leader(const struct cluster *cluster, unsigned timeouts);
