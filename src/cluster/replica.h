/* Raft's state machine: keeps the engine in step with what is committed.
 *
 * Raft's latest snapshot followed by `history` is always the committed state. So an engine that
 * ran ahead in vain can be rebuilt from the two; and a new snapshot can be taken from the engine at
 * leisure, and then be brought up to the commit index with the end of the history. */
#pragma once

#include "cluster/pile.h"
#include "cluster/stream.h"
#include "log/log.h"

enum checkpoint_stage {
    CHECKPOINT_IDLE,
    CHECKPOINT_SLICING,
    CHECKPOINT_OFFERED, /* follows the history until raft takes it */
    CHECKPOINT_STORING,
};

struct replica {
    struct raft_fsm fsm;
    struct raft *raft;
    struct engine *engine;
    const char *failure; /* NULL, or why the engine cannot be trusted */

    raft_index snapshot_index; /* 0 without one */
    struct rope history;       /* the whole batches since then */
    uint64_t entries;          /* that they came in */
    struct pile partial;       /* the pieces so far of a batch that takes several entries */

    raft_term own_term; /* in which the engine is started, and has all that gets committed; or 0 */
    bool is_stale;      /* the engine is to be rebuilt, and takes no entries until then */
    bool is_loading;
    struct raft_io_snapshot_get loading;

    enum checkpoint_stage stage;
    struct snapshot *snapshot; /* while slicing */
    struct image image;
    size_t image_position; /* how much of the history the image holds */
    raft_index image_index;
    uint64_t image_changes;
    uint64_t entries_in_image;
    struct checkpoint_stats stats;
};

/* The replica must not move. */
void replica_init(struct replica *replica, struct raft *raft, struct engine *engine);

/* Raft is closed first. */
void replica_free(struct replica *replica);

/* Whether raft still leads in `own_term`. */
bool replica_leads(const struct replica *replica);

/* The engine is stopped, and has records that may never be committed: empties it, and has it
 * rebuilt in replica_work. */
void replica_discard(struct replica *replica);

/* Goes on with a rebuild, and takes a slice of a checkpoint. */
void replica_work(struct replica *replica);
bool replica_is_due(const struct replica *replica);
