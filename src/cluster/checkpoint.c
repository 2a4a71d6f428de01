#include "cluster/checkpoint.h"

#include "cluster/guard.h"
#include "txn/engine.h"

#include <limits.h>

enum {
    SMALLEST_LOG = 16 * 1024 * 1024,
    RUNS_AT_ONCE = 4, /* of the history; more than a turn adds to it */
    LARGEST_LAST_STEP = 4 * 1024 * 1024,
    ENTRY_OVERHEAD = 256, /* about what raft spends on an entry, however small */
};

/* Raft asks for a snapshot at every step once this many entries follow the last. */
static void invite(struct replica *replica, bool is_ready) {
    raft_set_snapshot_threshold(replica->raft, is_ready ? 1 : UINT_MAX);
}

/* One is due when the log has grown as large as the last, so each byte is written about twice. */
bool checkpoint_is_wanted(const struct replica *replica) {
    uint64_t log_size = replica->history.size + replica->entries * ENTRY_OVERHEAD;
    bool is_due = log_size >= SMALLEST_LOG && log_size >= replica->stats.size;
    return replica->stage == CHECKPOINT_IDLE && !replica->is_stale &&
           (is_due || replica->stats.is_scheduled);
}

void checkpoint_begin(struct replica *replica, uint64_t uncommitted) {
    replica->stage = CHECKPOINT_SLICING;
    replica->snapshot = snapshot_begin(replica->engine);
    replica->image_position = replica->history.size + uncommitted;
    replica->image_changes = replica->engine->changes;
    replica->stats.is_scheduled = false;
    replica->stats.begun++;
    replica->stats.began_at = replica->engine->now;
}

static void end(struct replica *replica, const char *problem) {
    struct checkpoint_stats *stats = &replica->stats;
    if (replica->snapshot)
        snapshot_end(replica->snapshot);
    replica->snapshot = NULL;
    rope_free(&replica->image.rope);
    replica->image.checksum = 0;
    replica->stage = CHECKPOINT_IDLE;
    invite(replica, false);
    stats->ended++;
    stats->problem = problem;
    stats->duration = replica->engine->now - stats->began_at;
    if (!problem) {
        stats->succeeded = stats->begun;
        stats->completed++;
        stats->saved_at = replica->engine->now;
        stats->changes = replica->image_changes;
    }
}

void checkpoint_cancel(struct replica *replica) {
    if (replica->stage == CHECKPOINT_SLICING || replica->stage == CHECKPOINT_OFFERED)
        end(replica, "the node's data was replaced meanwhile");
}

/* Slicing keeps pace with the history, so that it ends however heavy the load is. */
static bool is_behind(const struct replica *replica) {
    return replica->image_position + replica->image.rope.size < replica->history.size;
}

static void slice(struct replica *replica) {
    /* Raft has a snapshot of this very state, or there is nothing at all. */
    if (replica->image_position == 0 && replica->entries == 0) {
        end(replica, NULL);
        return;
    }
    while (image_add_slice(&replica->image, replica->snapshot))
        if (!is_behind(replica))
            return;
    snapshot_end(replica->snapshot);
    replica->snapshot = NULL;
    replica->stage = CHECKPOINT_OFFERED;
    invite(replica, true);
}

static void copy_history(struct replica *replica) {
    struct bytes run = rope_run_at(&replica->history, replica->image_position);
    image_add_stream(&replica->image, run);
    replica->image_position += run.size;
}

bool checkpoint_is_due(const struct replica *replica) {
    return replica->stage == CHECKPOINT_SLICING ||
           (replica->stage == CHECKPOINT_OFFERED &&
            replica->image_position < replica->history.size);
}

void checkpoint_continue(struct replica *replica) {
    if (replica->stage == CHECKPOINT_SLICING)
        slice(replica);
    else
        for (int i = 0; i < RUNS_AT_ONCE && checkpoint_is_due(replica); i++)
            copy_history(replica);
}

int checkpoint_take(struct raft_fsm *fsm, struct raft_buffer **buffers, unsigned *count) {
    struct replica *replica = fsm->data;
    /* A leader that has just been deposed may have put records in the image that are now lost. */
    bool is_deposed = replica->own_term && !replica_leads(replica);
    bool is_near = replica->image_position <= replica->history.size &&
                   replica->history.size - replica->image_position <= LARGEST_LAST_STEP;
    if (replica->stage != CHECKPOINT_OFFERED || !is_near || replica->partial.size > 0 ||
        is_deposed || !guard_allows_snapshot(replica->raft))
        return RAFT_BUSY;
    while (checkpoint_is_due(replica))
        copy_history(replica);
    replica->image_index = raft_commit_index(replica->raft);
    replica->entries_in_image = replica->entries;
    replica->stage = CHECKPOINT_STORING;
    image_seal(&replica->image);
    /* What is kept spares a follower that is a little behind the whole snapshot. */
    raft_set_snapshot_trailing(replica->raft, (unsigned)(replica->entries / 2 + 1));
    *buffers = replica->image.rope.blocks;
    *count = (unsigned)replica->image.rope.count;
    return 0;
}

/* Raft does not say whether it was stored. It retries until there is room, and if it fails in some
 * other way, the rebuild that needs the snapshot finds that out. */
int checkpoint_finish(struct raft_fsm *fsm, struct raft_buffer **buffers, unsigned *count) {
    struct replica *replica = fsm->data;
    *buffers = NULL;
    *count = 0;
    rope_consume(&replica->history, replica->image_position);
    replica->entries -= replica->entries_in_image;
    replica->snapshot_index = replica->image_index;
    replica->stats.size = replica->image.rope.size;
    end(replica, NULL);
    return 0;
}
