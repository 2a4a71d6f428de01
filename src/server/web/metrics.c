#include "server/web/metrics.h"

#include "server/admin/info.h"
#include "server/clients/proxy.h"
#include "server/group/group.h"
#include "server/storage/persistence.h"
#include "server/web/markup.h"
#include "server/web/overview.h"

#include <inttypes.h>

enum { LONGEST_LABEL = 256 };

static void declare(struct buffer *text, const char *name, const char *type, const char *help) {
    buffer_printf(text, "# HELP txspace_%s %s\n# TYPE txspace_%s %s\n", name, help, name, type);
}

/* By Prometheus's custom, the name of a counter ends in _total. */
static const char *type_of(const char *name) {
    return strstr(name, "_total") ? "counter" : "gauge";
}

static void write_plain(struct buffer *text, const char *name, uint64_t value, const char *help) {
    declare(text, name, type_of(name), help);
    buffer_printf(text, "txspace_%s %" PRIu64 "\n", name, value);
}

static void write_server(const struct server *server, struct buffer *text) {
    write_plain(text, "uptime_seconds",
                (uint64_t)(server->engine->steady - server->started_at) / 1000,
                "Time since the start.");
    write_plain(text, "loading", server->is_loading, "1 until the data is loaded at the start.");
    write_plain(text, "commands_total", server->service->stats.commands, "Commands that ran.");
    write_plain(text, "errors_total", server->service->stats.errors, "Error replies.");
    write_plain(text, "clients", server->clients.count, "Open connections.");
    write_plain(text, "blocked_clients", info_blocked_clients(server), "Clients that wait.");
    write_plain(text, "rejected_connections_total", server->stats.rejected_connections,
                "Connections that were turned away.");
    write_plain(text, "memory_used_bytes", memory_used(), "Memory that counts towards maxmemory.");
    write_plain(text, "memory_resident_bytes", memory_resident(), "Memory as the system sees it.");
    write_plain(text, "memory_limit_bytes", (uint64_t)server->config.engine.maxmemory,
                "maxmemory, or 0.");
}

static void write_transactions(const struct engine *engine, struct buffer *text) {
    const struct engine_stats *stats = &engine->stats;
    struct engine_summary summary = engine_summary(engine);
    const struct txn *oldest = CHAIN_ITEM(engine->open_txns.first, struct txn, in_engine);
    write_plain(text, "commits_total", stats->commits, "Transactions that committed.");
    declare(text, "aborts_total", "counter", "Transactions that were rolled back, by cause.");
    for (size_t i = 0; i < ABORT_CAUSES; i++)
        buffer_printf(text, "txspace_aborts_total{cause=\"%s\"} %" PRIu64 "\n",
                      abort_cause_names[i], stats->aborts[i]);
    write_plain(text, "open_transactions", summary.open_txns, "Open ones, prepared ones too.");
    write_plain(text, "prepared_transactions", summary.prepared_txns, "Prepared ones.");
    write_plain(text, "oldest_transaction_seconds",
                oldest ? (uint64_t)(engine->steady - oldest->began_at) / 1000 : 0,
                "The age of the oldest open one.");
    write_plain(text, "locks", summary.locks, "Names that are locked or waited for.");
    write_plain(text, "waiters", summary.waiters, "Commands that wait for a lock or a match.");
    write_plain(text, "lock_waits_total", stats->lock_waits, "Waits for a lock.");
    write_plain(text, "lock_timeouts_total", stats->lock_timeouts, "Waits that ran out.");
    write_plain(text, "deadlocks_total", stats->deadlocks, "Cycles that were broken.");
    write_plain(text, "dead_letters_total", stats->dead_letters, "Entries past MAXATTEMPTS.");
    write_plain(text, "expired_keys_total", stats->expired_keys, "Keys whose time ran out.");
    write_plain(text, "expired_entries_total", stats->expired_entries, "Entries whose lease did.");
    write_plain(text, "evicted_keys_total", stats->evicted_keys, "Keys dropped for maxmemory.");
}

static void write_syncs(const struct sync_stats *syncs, struct buffer *text) {
    declare(text, "sync_seconds", "histogram", "How long syncs of the log took.");
    uint64_t count = 0;
    for (unsigned i = 0; i + 1 < SYNC_TIME_BUCKETS; i++) {
        count += syncs->buckets[i];
        buffer_printf(text, "txspace_sync_seconds_bucket{le=\"%.6f\"} %" PRIu64 "\n",
                      (double)(SYNC_TIME_FIRST_BOUND << i) / 1e6, count);
    }
    buffer_printf(text,
                  "txspace_sync_seconds_bucket{le=\"+Inf\"} %" PRIu64 "\n"
                  "txspace_sync_seconds_sum %.6f\ntxspace_sync_seconds_count %" PRIu64 "\n",
                  syncs->count, (double)syncs->microseconds / 1e6, syncs->count);
}

static void write_log(const struct server *server, struct buffer *text) {
    struct log_stats stats = persistence_stats(server);
    write_syncs(&stats.syncs, text);
    write_plain(text, "log_written_bytes_total", stats.written_bytes, "Written to the log.");
    write_plain(text, "log_bytes", stats.log_size, "The log since the latest checkpoint.");
    write_plain(text, "log_full", stats.is_full, "1 while writes are refused for want of room.");
    write_plain(text, "checkpoints_total", stats.checkpoints.completed, "Checkpoints written.");
    write_plain(text, "checkpoint_failed", stats.checkpoints.problem != NULL,
                "1 if the latest checkpoint failed.");
}

static void write_keys(const struct engine *engine, struct buffer *text) {
    declare(text, "keys", "gauge", "Keys, by database.");
    for (int i = 0; i < engine->database_count; i++) {
        size_t keys = engine_database_summary(engine, i).keys;
        if (keys > 0 || i == 0)
            buffer_printf(text, "txspace_keys{db=\"%d\"} %zu\n", i, keys);
    }
}

static void write_spaces(const struct engine *engine, const struct overview *overview,
                         struct buffer *text) {
    static const struct {
        const char *name;
        const char *help;
    } series[] = {
        {"space_entries", "Committed entries."},
        {"space_taken", "Entries that an open transaction has taken."},
        {"space_delayed", "Entries whose delay has not ended."},
        {"space_waiters", "Commands that wait for a match."},
        {"space_paused", "1 while the space is paused."},
        {"space_oldest_ready_seconds", "The age of the first entry that is not taken or delayed."},
        {"space_writes_total", "Entries written or changed."},
        {"space_completions_total", "Takes that committed."},
        {"space_attempts_total", "Takes that were rolled back, and counted."},
        {"space_dead_letters_total", "Entries moved to the dead-letter space."},
    };
    uint64_t(*values)[COUNT_OF(series)] = memory_alloc(overview->space_count * sizeof *values);
    for (size_t i = 0; i < overview->space_count; i++) {
        const struct space_summary *space = &overview->spaces[i];
        uint64_t row[COUNT_OF(series)] = {
            space->entries,
            space->taken,
            space->delayed,
            space->waiters,
            space->space && space->space->is_paused,
            (uint64_t)inspect_oldest_ready(engine, space->space) / 1000,
            space->counts.writes,
            space->counts.completions,
            space->counts.attempts,
            space->counts.dead_letters,
        };
        memcpy(values[i], row, sizeof row);
    }
    write_plain(text, "spaces", overview->all_spaces, "Spaces, with or without series below.");
    for (size_t kind = 0; kind < COUNT_OF(series); kind++) {
        declare(text, series[kind].name, type_of(series[kind].name), series[kind].help);
        for (size_t i = 0; i < overview->space_count; i++) {
            const struct space_summary *space = &overview->spaces[i];
            if (space->key.size > LONGEST_LABEL)
                continue;
            buffer_printf(text, "txspace_%s{db=\"%d\",space=\"", series[kind].name,
                          space->database);
            append_label_value(text, space->key);
            buffer_printf(text, "\"} %" PRIu64 "\n", values[i][kind]);
        }
    }
    memory_free(values);
}

static void write_group(const struct server *server, struct buffer *text) {
    struct roster roster;
    if (!group_roster(server, &roster))
        return;
    struct cluster_health health = group_health(server);
    size_t reachable = 0;
    for (size_t i = 0; i < roster.count; i++)
        reachable += roster.members[i].is_reachable;
    write_plain(text, "raft_leading", !group_is_follower(server), "1 while this node leads.");
    write_plain(text, "raft_has_leader", roster.leader != NULL, "1 while it knows of a leader.");
    write_plain(text, "raft_term", roster.term, "Raft's term.");
    write_plain(text, "raft_commit_index", roster.commit_index, "The last committed entry.");
    write_plain(text, "raft_members", roster.count, "Members of the group.");
    write_plain(text, "raft_reachable_members", reachable, "Those that this node hears from.");
    write_plain(text, "raft_storage_failing", *health.storage_problem != 0,
                "1 while a failure of this node's files lasts.");
    write_plain(text, "raft_storage_failures_total", health.storage_failures, "Such failures.");
    write_plain(text, "raft_network_failing", *health.network_problem != 0,
                "1 while another node cannot be reached, or is turned away.");
    write_plain(text, "raft_network_failures_total", health.network_failures, "Such failures.");
}

void metrics_write(const struct server *server, const struct acl_user *user, struct buffer *text) {
    write_server(server, text);
    if (server->proxy)
        server->proxy->write_metrics(server, text);
    if (server->is_loading || server->proxy)
        return;
    struct overview *overview = overview_take(server, user);
    write_transactions(server->engine, text);
    write_log(server, text);
    write_group(server, text);
    write_keys(server->engine, text);
    write_spaces(server->engine, overview, text);
    memory_free(overview);
}
