/* Takes one safeguard out of the nodes, to show that the simulation would notice. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum safeguard {
    SAFEGUARD_NONE,
    SAFEGUARD_START_AS_FOLLOWER,
    SAFEGUARD_NEW_TERM,
    SAFEGUARD_LEARNER_VOTES,
    SAFEGUARD_SILENT_LEADER,
    SAFEGUARD_TERM_IN_REFUSAL,
    SAFEGUARD_LATE_VOTE,
    SAFEGUARD_STALE_TERM,
    SAFEGUARD_APPEND_BELOW_SNAPSHOT,
    SAFEGUARD_COMMIT_INDEX,
    SAFEGUARD_CHANGE_INDEX,
    SAFEGUARD_EARLIER_CHANGE,
    SAFEGUARD_LOST_TAIL,
    SAFEGUARD_CLIPPED_WRITES,
    SAFEGUARD_PONG_TERM,
    SAFEGUARD_OWN_ENTRY,
    SAFEGUARDS,
};

/* The one on trial decides the kinds of fault, whether it is taken out or not. */
extern enum safeguard tried_safeguard;
extern bool is_safeguard_missing;

const char *safeguard_name(enum safeguard safeguard);

/* Where the search for a failure begins. It only saves time: when the nodes or the simulation
 * change, the search goes on from there, and prints the seed to put here. */
uint64_t safeguard_seed(enum safeguard safeguard);

/* A bit for each kind of fault that the search keeps to, so that it is short; 0 for any. */
unsigned safeguard_faults(enum safeguard safeguard);
