#include "cluster/replica.h"

#include "base/logger.h"
#include "cluster/checkpoint.h"
#include "cluster/guard.h"
#include "txn/engine.h"

static const char MALFORMED[] =
    "The replicated log holds something that this version cannot read. Upgrade the node, or if it "
    "is as new as the others, replace it";
static const char DAMAGED[] = "Raft's snapshot is damaged or of a later format. Replace the node";

/* Raft is told that all is well, since it would only try again. The server stops within the turn.
 */
static void replay(struct replica *replica, struct bytes stream) {
    if (!replica->failure && !stream_replay(replica->engine, stream))
        replica->failure = MALFORMED;
}

bool replica_leads(const struct replica *replica) {
    return raft_state(replica->raft) == RAFT_LEADER &&
           raft_current_term(replica->raft) == replica->own_term;
}

static void take_batch(struct replica *replica, struct bytes batch) {
    rope_append(&replica->history, batch);
    if (replica->own_term && !replica_leads(replica) && batch.size > 0) {
        replica->is_stale = true;
        checkpoint_cancel(replica);
    }
    if (!replica->own_term && !replica->is_stale)
        replay(replica, batch);
}

static int apply(struct raft_fsm *fsm, const struct raft_buffer *entry, void **result) {
    struct replica *replica = fsm->data;
    struct piece piece;
    *result = NULL;
    if (!piece_decode(&piece, entry)) {
        replica->failure = MALFORMED;
        return 0;
    }
    replica->entries++;
    /* This drops the beginning of a batch whose leader was lost before it got to the end. */
    if (piece.begins_batch)
        pile_free(&replica->partial);
    if (piece.begins_batch && piece.ends_batch) {
        take_batch(replica, piece.text);
        return 0;
    }
    pile_append(&replica->partial, piece.text);
    if (piece.ends_batch) {
        take_batch(replica, (struct bytes){replica->partial.data, replica->partial.size});
        pile_free(&replica->partial);
    }
    return 0;
}

static void load(struct replica *replica, const struct raft_buffer *snapshot) {
    struct bytes stream;
    if (image_open(snapshot, &stream))
        replay(replica, stream);
    else
        replica->failure = DAMAGED;
}

static int restore(struct raft_fsm *fsm, struct raft_buffer *snapshot) {
    struct replica *replica = fsm->data;
    checkpoint_cancel(replica);
    rope_free(&replica->history);
    pile_free(&replica->partial);
    replica->entries = 0;
    /* At the start, raft does not say which snapshot this is: cluster_open asks afterwards. */
    replica->snapshot_index = raft_commit_index(replica->raft);
    replica->stats.size = snapshot->len;
    replica->is_stale = replica->own_term != 0;
    if (!replica->is_stale) {
        engine_clear(replica->engine);
        load(replica, snapshot);
        logger_write(LOGGER_NOTICE, "Loaded a snapshot of %zu bytes", snapshot->len);
    }
    raft_free(snapshot->base);
    return 0;
}

void replica_init(struct replica *replica, struct raft *raft, struct engine *engine) {
    *replica = (struct replica){
        .fsm = {.version = 2,
                .data = replica,
                .apply = apply,
                .restore = restore,
                .snapshot = checkpoint_take,
                .snapshot_finalize = checkpoint_finish},
        .raft = raft,
        .engine = engine,
        .stats = {.saved_at = engine->now, .duration = -1},
    };
}

void replica_free(struct replica *replica) {
    checkpoint_cancel(replica);
    rope_free(&replica->image.rope);
    rope_free(&replica->history);
    pile_free(&replica->partial);
}

void replica_discard(struct replica *replica) {
    checkpoint_cancel(replica);
    engine_clear(replica->engine);
    replica->is_stale = true;
}

static void finish_rebuild(struct replica *replica) {
    const struct rope *history = &replica->history;
    for (size_t i = 0; i < history->count; i++)
        replay(replica, (struct bytes){history->blocks[i].base, history->blocks[i].len});
    replica->is_stale = false;
    logger_write(LOGGER_NOTICE, "Undid what was not replicated");
}

static void on_loaded(struct raft_io_snapshot_get *request, struct raft_snapshot *snapshot,
                      int status) {
    struct replica *replica = CONTAINER_OF(request, struct replica, loading);
    replica->is_loading = false;
    if (status != 0) {
        replica->failure = "Raft's snapshot cannot be read";
        return;
    }
    /* Otherwise one from the leader has come between. */
    if (replica->is_stale && snapshot->index == replica->snapshot_index) {
        load(replica, &snapshot->bufs[0]);
        finish_rebuild(replica);
    } else if (replica->is_stale && snapshot->index < replica->snapshot_index) {
        replica->failure = "Raft's latest snapshot is missing";
    }
    raft_configuration_close(&snapshot->configuration);
    raft_free(snapshot->bufs[0].base);
    raft_free(snapshot->bufs);
    raft_free(snapshot);
}

static bool can_rebuild(const struct replica *replica) {
    return replica->is_stale && !replica->own_term && !replica->is_loading &&
           replica->stage == CHECKPOINT_IDLE && !replica->raft->snapshot.installing;
}

static void rebuild(struct replica *replica) {
    struct raft_io *io = replica->raft->io;
    if (!replica->snapshot_index)
        finish_rebuild(replica);
    else if (guard_read_snapshot(io, &replica->loading, on_loaded) == 0)
        replica->is_loading = true;
    else
        replica->failure = "Raft's snapshot cannot be read";
}

void replica_work(struct replica *replica) {
    if (can_rebuild(replica))
        rebuild(replica);
    checkpoint_continue(replica);
}

bool replica_is_due(const struct replica *replica) {
    return can_rebuild(replica) || checkpoint_is_due(replica);
}
