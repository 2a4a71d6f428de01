#include "cluster/node/replica.h"

#include "base/logger.h"
#include "cluster/node/health.h"
#include "cluster/node/own_snapshot.h"
#include "txn/engine.h"

#include <inttypes.h>

enum { SLICES_AT_ONCE = 8 };

static void fail_to_replay(struct cluster *cluster) {
    health_fail(cluster, "The replicated log holds something that this version cannot read. "
                         "Upgrade the node, or if it is as new as the others, replace it");
}

void replica_free(struct replica *replica) {
    buffer_free(&replica->partial);
    frame_reader_seek(&replica->loader, (struct log_cursor){0});
}

void replica_reload(struct cluster *cluster) {
    struct replica *replica = &cluster->replica;
    own_snapshot_cancel(cluster);
    engine_clear(cluster->engine);
    replica_free(replica);
    replica->loader.cursor.identity = cluster->raft_log.identity;
    replica->loaded_records = 0;
    replica->applied_index = 0;
    replica->is_loading = cluster->raft_log.snapshot.index > 0;
    replica->readable_from = cluster->raft.commit_index;
}

static bool load_frame(struct cluster *cluster) {
    struct snapshot_store *store = &cluster->snapshots;
    int error = frame_reader_load(&cluster->replica.loader, store->directory, store->file, 0);
    return fault_require(&cluster->health.snapshot_fault, error, "read", CHECKPOINT_NAME);
}

static void finish_loading(struct cluster *cluster) {
    struct replica *replica = &cluster->replica;
    replica_free(replica);
    replica->is_loading = false;
    replica->applied_index = cluster->raft_log.snapshot.index;
    logger_write(LOGGER_NOTICE, "Loaded a snapshot of %" PRIu64 " bytes",
                 cluster->raft_log.snapshot_size);
}

static void load_slices(struct cluster *cluster, size_t budget) {
    struct replica *replica = &cluster->replica;
    struct frame_reader *loader = &replica->loader;
    if (loader->has_ended) {
        finish_loading(cluster);
        return;
    }
    struct bytes record;
    for (size_t done = 0; done < budget; done += record.size) {
        if (!frame_reader_take(loader, &record)) {
            (void)load_frame(cluster);
            return;
        }
        /* The first is the metadata. */
        if (replica->loaded_records++ > 0 && !engine_replay(cluster->engine, record)) {
            fail_to_replay(cluster);
            return;
        }
    }
}

static void apply_entries(struct cluster *cluster, size_t budget) {
    struct replica *replica = &cluster->replica;
    struct raft_log *log = &cluster->raft_log;
    for (size_t done = 0; done < budget && replica_is_due(cluster); replica->applied_index++) {
        uint64_t index = replica->applied_index + 1;
        struct bytes payload;
        if (raft_log_entry(log, index)->type != LOG_ENTRY_COMMAND)
            continue;
        if (!raft_log_read(log, index, &payload))
            return;
        if (!piece_take(&replica->partial, payload, replay_into_engine, cluster->engine))
            fail_to_replay(cluster);
        done += payload.size;
    }
}

bool replica_is_due(const struct cluster *cluster) {
    const struct replica *replica = &cluster->replica;
    return !replica->own_term && !cluster->log.failure &&
           (replica->is_loading || replica->applied_index < cluster->raft.commit_index);
}

void replica_work(struct cluster *cluster) {
    size_t budget = SLICES_AT_ONCE * cluster->options.tuning.slice;
    if (!replica_is_due(cluster))
        return;
    if (cluster->replica.is_loading)
        load_slices(cluster, budget);
    else
        apply_entries(cluster, budget);
}

bool cluster_is_readable(const struct cluster *cluster) {
    const struct replica *replica = &cluster->replica;
    return !replica->own_term && !replica->is_loading &&
           replica->applied_index >= replica->readable_from;
}
