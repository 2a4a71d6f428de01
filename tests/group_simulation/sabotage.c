#include "sabotage.h"

#include "cluster/node/consensus.h"
#include "cluster/node/guard.h"
#include "cluster/node/peers.h"
#include "cluster/node/reads.h"
#include "tally.h"
#include "world.h"
#include "wrap.h"

#include <stdlib.h>

enum safeguard tried_safeguard;
bool is_safeguard_missing;

#define BY(kind) (1U << FAULT_##kind)

static const struct {
    const char *name;
    uint64_t seed;
    unsigned faults;
} CATALOGUE[SAFEGUARDS] = {
    [SAFEGUARD_START_AS_FOLLOWER] = {"start-as-follower", 54,
                                     BY(ADD) | BY(POWER_CUT) | BY(SLOW_DISK)},
    [SAFEGUARD_NEW_TERM] = {"new-term", 54, BY(ADD) | BY(POWER_CUT) | BY(SLOW_DISK)},
    [SAFEGUARD_LEARNER_VOTES] = {"learner-votes", 35, BY(ADD) | BY(REMOVE) | BY(PARTITION)},
    [SAFEGUARD_SILENT_LEADER] = {"silent-leader", 81, BY(ADD) | BY(REMOVE) | BY(PARTITION)},
    [SAFEGUARD_TERM_IN_REFUSAL] = {"term-in-refusal", 2, BY(PARTITION) | BY(ONE_WAY) | BY(KILL)},
    [SAFEGUARD_LATE_VOTE] = {"late-vote", 21,
                             BY(REPEATS) | BY(REORDERING) | BY(ONE_WAY) | BY(CLOCK)},
    [SAFEGUARD_STALE_TERM] = {"stale-term", 1, BY(PARTITION) | BY(PAUSE) | BY(REPEATS)},
    [SAFEGUARD_APPEND_BELOW_SNAPSHOT] = {"append-below-snapshot", 35,
                                         BY(REORDERING) | BY(REPEATS) | BY(SNAPSHOT)},
    [SAFEGUARD_COMMIT_INDEX] = {"commit-index", 1, BY(REORDERING) | BY(REPEATS)},
    [SAFEGUARD_CHANGE_INDEX] = {"change-index", 1, BY(ADD) | BY(REMOVE)},
    [SAFEGUARD_EARLIER_CHANGE] = {"earlier-change", 1, BY(ADD) | BY(REMOVE) | BY(PARTITION)},
    [SAFEGUARD_LOST_TAIL] = {"lost-tail", 1, BY(DAMAGE)},
    [SAFEGUARD_CLIPPED_WRITES] = {"clipped-writes", 2, BY(PARTITION) | BY(SLOW_DISK)},
    [SAFEGUARD_PONG_TERM] = {"pong-term", 10, BY(PAUSE)},
    [SAFEGUARD_OWN_ENTRY] = {"own-entry", 1, BY(KILL) | BY(HANDOVER)},
};

const char *safeguard_name(enum safeguard safeguard) {
    return CATALOGUE[safeguard].name;
}

uint64_t safeguard_seed(enum safeguard safeguard) {
    return CATALOGUE[safeguard].seed;
}

unsigned safeguard_faults(enum safeguard safeguard) {
    return CATALOGUE[safeguard].faults;
}

static bool has(enum safeguard safeguard) {
    return safeguard != tried_safeguard || !is_safeguard_missing;
}

WRAP(guard_start_as_follower);
void WRAPPED(guard_start_as_follower)(struct cluster *cluster, struct raft_event *start) {
    if (has(SAFEGUARD_START_AS_FOLLOWER))
        REAL(guard_start_as_follower)(cluster, start);
    else
        (void)consensus_step(cluster, start);
}

WRAP(guard_elect_sole_voter_in_new_term);
void WRAPPED(guard_elect_sole_voter_in_new_term)(struct cluster *cluster) {
    if (has(SAFEGUARD_NEW_TERM))
        REAL(guard_elect_sole_voter_in_new_term)(cluster);
}

WRAP(guard_deliver_as_voter);
void WRAPPED(guard_deliver_as_voter)(struct cluster *cluster, const struct peer *peer,
                                     struct raft_message *request) {
    if (has(SAFEGUARD_LEARNER_VOTES))
        REAL(guard_deliver_as_voter)(cluster, peer, request);
    else
        consensus_deliver(cluster, peer, request);
}

WRAP(guard_forget_silent_leader);
void WRAPPED(guard_forget_silent_leader)(const struct cluster *cluster,
                                         struct raft_request_vote *request) {
    if (has(SAFEGUARD_SILENT_LEADER))
        REAL(guard_forget_silent_leader)(cluster, request);
}

WRAP(guard_show_term_in_refusal);
void WRAPPED(guard_show_term_in_refusal)(const struct cluster *cluster,
                                         struct raft_request_vote_result *result) {
    if (has(SAFEGUARD_TERM_IN_REFUSAL))
        REAL(guard_show_term_in_refusal)(cluster, result);
}

/* A follower's core takes the second byte of a pointer for a candidate's flag, and goes wrong if
 * that is 0. This spares the search waiting for such luck. */
static void move_to_round_address(char **text) {
    enum { ROUND = 1 << 16 };
    char *copy = aligned_alloc(ROUND, ROUND);
    memcpy(copy, *text, strlen(*text) + 1);
    raft_free(*text);
    *text = copy;
}

WRAP(guard_is_late_vote);
bool WRAPPED(guard_is_late_vote)(const struct cluster *cluster) {
    struct raft *raft = &world.current->cluster->raft;
    if (has(SAFEGUARD_LATE_VOTE))
        return REAL(guard_is_late_vote)(cluster);
    if (raft->state == RAFT_FOLLOWER && raft->follower_state.current_leader.address)
        move_to_round_address(&raft->follower_state.current_leader.address);
    return false;
}

WRAP(guard_answer_stale_term);
bool WRAPPED(guard_answer_stale_term)(struct cluster *cluster, const struct peer *peer,
                                      uint64_t term) {
    return has(SAFEGUARD_STALE_TERM) && REAL(guard_answer_stale_term)(cluster, peer, term);
}

WRAP(guard_lift_append_to_snapshot);
void WRAPPED(guard_lift_append_to_snapshot)(const struct cluster *cluster,
                                            struct raft_append_entries *append) {
    if (has(SAFEGUARD_APPEND_BELOW_SNAPSHOT))
        REAL(guard_lift_append_to_snapshot)(cluster, append);
}

WRAP(guard_keep_commit_index);
void WRAPPED(guard_keep_commit_index)(const struct cluster *cluster,
                                      struct raft_append_entries *append) {
    if (has(SAFEGUARD_COMMIT_INDEX))
        REAL(guard_keep_commit_index)(cluster, append);
}

WRAP(guard_cut_before_change);
unsigned WRAPPED(guard_cut_before_change)(const struct raft_entry *entries, unsigned count) {
    return has(SAFEGUARD_CHANGE_INDEX) ? REAL(guard_cut_before_change)(entries, count) : count;
}

WRAP(guard_confirm_earlier_change);
void WRAPPED(guard_confirm_earlier_change)(struct cluster *cluster,
                                           const struct raft_append_entries *append) {
    if (has(SAFEGUARD_EARLIER_CHANGE))
        REAL(guard_confirm_earlier_change)(cluster, append);
}

WRAP(guard_resend_lost_entries);
void WRAPPED(guard_resend_lost_entries)(struct cluster *cluster, struct peer *peer,
                                        struct raft_append_entries_result *result) {
    if (has(SAFEGUARD_LOST_TAIL))
        REAL(guard_resend_lost_entries)(cluster, peer, result);
}

/* clip_pending_writes is static, so its effect is undone. */
WRAP(raft_log_append);
void WRAPPED(raft_log_append)(struct raft_log *log, const struct entry_record *entry, int64_t now) {
    uint64_t stored_index = log->stored_index;
    REAL(raft_log_append)(log, entry, now);
    if (!has(SAFEGUARD_CLIPPED_WRITES))
        log->stored_index = stored_index;
}

/* A node confirms a leader's reads although it knows of a later term. */
WRAP(reads_take_ping);
void WRAPPED(reads_take_ping)(struct cluster *cluster, const struct peer *peer,
                              const struct message *ping) {
    if (has(SAFEGUARD_PONG_TERM))
        REAL(reads_take_ping)(cluster, peer, ping);
    else
        peers_send(cluster, peer->address.text,
                   &(struct message){MESSAGE_PONG, .to = peer->id, .term = ping->term,
                                     .round = ping->round});
}

/* A new leader serves what it knows to be committed, before an entry of its own is. */
WRAP(cluster_barrier);
uint64_t WRAPPED(cluster_barrier)(struct cluster *cluster) {
    if (has(SAFEGUARD_OWN_ENTRY) || cluster->office != OFFICE_ELECTED || !world.group)
        return REAL(cluster_barrier)(cluster);
    cluster->proposer.last_index = cluster->replica.own_term ? 0 : cluster->raft.commit_index;
    return 0;
}
