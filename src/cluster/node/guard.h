/* Steers round the faults of libraft 0.22's core. Each function is one workaround, and a node in
 * which it does nothing shows that fault again, as tests/group_simulation/sabotage.c proves. One
 * more is clip_pending_writes in raft_log.c. */
#pragma once

#include "cluster/node/state.h"

/* RAFT_START makes a sole voter the leader, even one that has lost the entries that added others.
 * Steps it with the node passing for a stranger, and leaves the election to the first timeout. */
void guard_start_as_follower(struct cluster *cluster, struct raft_event *start);

/* A sole voter elects itself without a new term, and could then write two different entries with
 * the same index and term. For before RAFT_TIMEOUT. */
void guard_elect_sole_voter_in_new_term(struct cluster *cluster);

/* A node that does not know yet that it is a voter refuses the vote without which nobody can tell
 * it. Delivers the request with the node passing for one. */
void guard_deliver_as_voter(struct cluster *cluster, const struct peer *peer,
                            struct raft_message *request);

/* A follower refuses votes until its own, longer timer has run out, and a learner for ever. */
void guard_forget_silent_leader(const struct cluster *cluster, struct raft_request_vote *request);

/* A refused pre-vote echoes the candidate's term, which hides a higher one. */
void guard_show_term_in_refusal(const struct cluster *cluster,
                                struct raft_request_vote_result *result);

/* A late answer to a pre-vote would raise the term, and so unseat a sound leader. */
bool guard_is_late_vote(const struct cluster *cluster);

/* The core's answer to a stale term has an uninitialised index. True if the message was answered.
 */
bool guard_answer_stale_term(struct cluster *cluster, const struct peer *peer, uint64_t term);

/* An append that begins below the follower's snapshot crashes it. */
void guard_lift_append_to_snapshot(const struct cluster *cluster,
                                   struct raft_append_entries *append);

/* A commit index that comes with old entries would move the follower's own back. */
void guard_keep_commit_index(const struct cluster *cluster, struct raft_append_entries *append);

/* A change of members is filed under the index of the first entry of its message. Returns how many
 * of the entries may be delivered together. */
unsigned guard_cut_before_change(const struct raft_entry *entries, unsigned count);

/* With two changes pending, a truncation rolls back both. The later one proves that the earlier is
 * committed, so the core is told that first. */
void guard_confirm_earlier_change(struct cluster *cluster,
                                  const struct raft_append_entries *append);

/* A leader never goes back below what a follower has acknowledged, so one that has lost the end of
 * its log stays stuck. Sends what it lacks, and leaves of its rejection only a sign of life. */
void guard_resend_lost_entries(struct cluster *cluster, struct peer *peer,
                               struct raft_append_entries_result *result);
