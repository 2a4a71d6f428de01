/* What has happened, over all episodes. A fault counts once, and only if it has had an effect: a
 * partition when it has stopped a message, a full disk when it has refused something. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum fault_kind {
    FAULT_PARTITION,
    FAULT_ONE_WAY,
    FAULT_LOSS,
    FAULT_LOSS_OF_KIND,
    FAULT_DELAY,
    FAULT_REORDERING,
    FAULT_REPEATS,
    FAULT_PAUSE,
    FAULT_LONG_COMMAND,
    FAULT_CLOCK,
    FAULT_KILL,
    FAULT_POWER_CUT,
    FAULT_CRASH_IN_WRITE,
    FAULT_CRASH_IN_SNAPSHOT,
    FAULT_CRASH_IN_TRANSFER,
    FAULT_CRASH_IN_RECOVERY,
    FAULT_SHUTDOWN,
    FAULT_SLOW_DISK,
    FAULT_FULL_DISK,
    FAULT_DISK_ERROR,
    FAULT_DAMAGE,
    FAULT_WIPE,
    FAULT_ADD,
    FAULT_REMOVE,
    FAULT_HANDOVER,
    FAULT_SNAPSHOT,
    FAULT_KINDS,
};

enum feat {
    FEAT_MESSAGE,
    FEAT_ELECTION,
    FEAT_COMMIT,
    FEAT_DOUBT,
    FEAT_READ,
    FEAT_RIVAL_GROUP,
    FEAT_MUTE_TURN,
    FEAT_RECOVERY,
    FEAT_LOST_MAJORITY,
    FEATS,
};

const char *fault_name(enum fault_kind kind);

void tally_fault(enum fault_kind kind);
void tally_feat(enum feat feat);

/* For an episode that is run a second time. */
void tally_suspend(bool suspends);

uint64_t tally_faults(void);
void tally_print(void);

/* Whether every kind of fault has been injected. */
bool tally_is_complete(void);
