#include "tally.h"

#include <inttypes.h>
#include <stdio.h>

static const char *const FAULT_NAMES[FAULT_KINDS] = {
    [FAULT_PARTITION] = "partitions",
    [FAULT_ONE_WAY] = "one-way partitions",
    [FAULT_LOSS] = "spells of lost messages",
    [FAULT_LOSS_OF_KIND] = "spells without one kind of message",
    [FAULT_DELAY] = "spells of late messages",
    [FAULT_REORDERING] = "spells of reordered messages",
    [FAULT_REPEATS] = "spells of repeated messages",
    [FAULT_PAUSE] = "pauses",
    [FAULT_LONG_COMMAND] = "long commands",
    [FAULT_CLOCK] = "skewed clocks",
    [FAULT_KILL] = "kills",
    [FAULT_POWER_CUT] = "power cuts",
    [FAULT_CRASH_IN_WRITE] = "crashes within a write",
    [FAULT_CRASH_IN_SNAPSHOT] = "crashes within a snapshot",
    [FAULT_CRASH_IN_TRANSFER] = "crashes within a snapshot's transfer",
    [FAULT_CRASH_IN_RECOVERY] = "crashes within a recovery",
    [FAULT_SHUTDOWN] = "shutdowns",
    [FAULT_SLOW_DISK] = "slow disks",
    [FAULT_FULL_DISK] = "full disks",
    [FAULT_DISK_ERROR] = "disk errors",
    [FAULT_DAMAGE] = "damaged files",
    [FAULT_WIPE] = "wiped nodes",
    [FAULT_ADD] = "members added",
    [FAULT_REMOVE] = "members removed",
    [FAULT_HANDOVER] = "handovers",
    [FAULT_SNAPSHOT] = "snapshots asked for",
};

static const char *const FEAT_NAMES[FEATS] = {
    [FEAT_MESSAGE] = "messages",
    [FEAT_ELECTION] = "elections won",
    [FEAT_COMMIT] = "commits",
    [FEAT_DOUBT] = "commits in doubt",
    [FEAT_READ] = "reads",
    [FEAT_RIVAL_GROUP] = "rival groups founded",
    [FEAT_MUTE_TURN] = "turns without room for the term",
    [FEAT_RECOVERY] = "recoveries after a storm",
    [FEAT_LOST_MAJORITY] = "episodes that destroyed a majority's data",
};

static uint64_t faults[FAULT_KINDS];
static uint64_t feats[FEATS];
static bool is_suspended;

const char *fault_name(enum fault_kind kind) {
    return FAULT_NAMES[kind];
}

void tally_fault(enum fault_kind kind) {
    faults[kind] += !is_suspended;
}

void tally_feat(enum feat feat) {
    feats[feat] += !is_suspended;
}

void tally_suspend(bool suspends) {
    is_suspended = suspends;
}

uint64_t tally_faults(void) {
    uint64_t total = 0;
    for (int kind = 0; kind < FAULT_KINDS; kind++)
        total += faults[kind];
    return total;
}

void tally_print(void) {
    for (int kind = 0; kind < FAULT_KINDS; kind++)
        printf("%10" PRIu64 " %s\n", faults[kind], FAULT_NAMES[kind]);
    printf("%10" PRIu64 " faults in all, amid\n", tally_faults());
    for (int feat = 0; feat < FEATS; feat++)
        printf("%10" PRIu64 " %s\n", feats[feat], FEAT_NAMES[feat]);
}

bool tally_is_complete(void) {
    for (int kind = 0; kind < FAULT_KINDS; kind++)
        if (faults[kind] == 0)
            return false;
    return true;
}
