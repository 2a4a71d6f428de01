#include "server/admin/info.h"
#include "server/move/move.h"

#include "base/clock.h"
#include "script/scripts.h"
#include "server/clients/client.h"
#include "server/group/group.h"
#include "server/storage/persistence.h"
#include "service/pubsub.h"
#include "service/tracking.h"

#include <event2/event.h>
#include <inttypes.h>
#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

const char *const abort_cause_names[ABORT_CAUSES] = {
    [ABORT_ROLLBACK] = "rollback",
    [ABORT_FAILED_COMMIT] = "failed_commit",
    [ABORT_DISCONNECT] = "disconnect",
    [ABORT_LEASE] = "lease",
    [ABORT_DEADLOCK] = "deadlock",
    [ABORT_FLUSH] = "flush",
    [ABORT_STOP] = "stop",
    [ABORT_PARTITION] = "partition",
};

static void write_server(const struct server *server, struct buffer *text) {
    const struct config *config = &server->config;
    uint64_t uptime = (uint64_t)(server->engine->steady - server->started_at) / 1000;
    struct utsname system = {0};
    (void)uname(&system);
    info_text(text, "redis_version", REDIS_VERSION);
    info_text(text, "txspace_version", TXSPACE_VERSION);
    info_text(text, "redis_mode", "standalone");
    buffer_printf(text, "os:%s %s %s\r\n", system.sysname, system.release, system.machine);
    info_number(text, "arch_bits", 8 * sizeof(void *));
    info_text(text, "multiplexing_api", event_base_get_method(server->events));
    info_number(text, "process_id", (uint64_t)getpid());
    info_text(text, "run_id", server->run_id);
    info_number(text, "tcp_port", (uint64_t)(config->port ? config->port : config->tls.port));
    info_number(text, "server_time_usec", (uint64_t)clock_unix_microseconds());
    info_number(text, "uptime_in_seconds", uptime);
    info_number(text, "uptime_in_days", uptime / 86400);
    info_text(text, "config_file", server->config_file ? server->config_file : "");
}

size_t info_blocked_clients(const struct server *server) {
    size_t count = server->service->suspended_sessions + server->clients.waiting_elsewhere;
    for (const struct link *link = server->clients.paused.first; link; link = link->next)
        count++;
    for (const struct link *link = server->clients.saving.first; link; link = link->next)
        count++;
    return count;
}

static void write_clients(const struct server *server, struct buffer *text) {
    size_t connected = 0;
    size_t subscribed = 0;
    size_t watching = 0;
    size_t input = 0;
    size_t output = 0;
    CHAIN_EACH (client, &server->clients.all, struct client, link) {
        connected += client->has_session;
        subscribed += client->has_session && client->session.subscriber;
        watching += client->has_session && client->session.watcher;
        input = client_unrun(client) > input ? client_unrun(client) : input;
        output = client_unsent(client) > output ? client_unsent(client) : output;
    }
    info_number(text, "connected_clients", connected);
    info_number(text, "maxclients", (uint64_t)server->config.maxclients);
    info_number(text, "client_recent_max_input_buffer", input);
    info_number(text, "client_recent_max_output_buffer", output);
    info_number(text, "blocked_clients", info_blocked_clients(server));
    info_number(text, "pubsub_clients", subscribed);
    info_number(text, "watching_clients", watching);
    info_number(text, "tracking_clients", tracking_summary(server->service).clients);
}

static void write_script_memory(const struct server *server, struct buffer *text) {
    struct scripts_summary summary = scripts_summary(server->service);
    info_size(text, "used_memory_lua", summary.heap);
    info_size(text, "used_memory_vm_total", summary.heap);
    info_size(text, "used_memory_scripts", summary.cache_size);
    info_number(text, "number_of_cached_scripts", summary.scripts);
    info_number(text, "number_of_functions", summary.functions);
    info_number(text, "number_of_libraries", summary.libraries);
}

static void write_memory(const struct server *server, struct buffer *text) {
    size_t used = memory_used();
    size_t resident = memory_resident();
    size_t peak = server->stats.peak_memory;
    info_size(text, "used_memory", used);
    info_size(text, "used_memory_rss", resident);
    info_size(text, "used_memory_peak", peak > used ? peak : used);
    info_size(text, "total_system_memory",
              (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE));
    info_size(text, "maxmemory", (uint64_t)server->config.engine.maxmemory);
    buffer_printf(text, "maxmemory_policy:");
    config_format(&server->config, directive_find(BYTES("maxmemory-policy")), text);
    buffer_printf(text, "\r\nmem_fragmentation_ratio:%.2f\r\n", (double)resident / (double)used);
    info_number(text, "mem_clients_normal", server->clients.buffered);
    write_script_memory(server, text);
}

static void write_persistence(const struct server *server, struct buffer *text) {
    struct log_stats stats = persistence_stats(server);
    const struct checkpoint_stats *checkpoints = &stats.checkpoints;
    bool is_saving = checkpoints->begun > checkpoints->ended || checkpoints->is_scheduled;
    const char *status = checkpoints->problem ? "err" : "ok";
    info_number(text, "loading",
                server->is_loading || server->engine->origin.stage == ORIGIN_PARTIAL);
    if (server->is_loading) {
        info_number(
            text, "loading_start_time",
            (uint64_t)(server->engine->now - (server->engine->steady - server->started_at)) / 1000);
        info_number(text, "loading_loaded_bytes", server->loaded_bytes);
    }
    info_number(text, "async_loading", 0);
    info_number(text, "rdb_changes_since_last_save",
                server->engine->changes - checkpoints->changes);
    info_number(text, "rdb_bgsave_in_progress", is_saving);
    info_number(text, "rdb_last_save_time", (uint64_t)checkpoints->saved_at / 1000);
    info_text(text, "rdb_last_bgsave_status", status);
    buffer_printf(text, "rdb_last_bgsave_time_sec:%" PRId64 "\r\n",
                  checkpoints->duration < 0 ? -1 : checkpoints->duration / 1000);
    info_number(text, "rdb_saves", checkpoints->completed);
    info_number(text, "aof_enabled", server->log != NULL);
    info_number(text, "aof_rewrite_in_progress", is_saving);
    info_number(text, "aof_rewrite_scheduled", checkpoints->is_scheduled);
    info_text(text, "aof_last_bgrewrite_status", status);
    info_text(text, "aof_last_write_status", stats.is_full ? "err" : "ok");
    info_number(text, "aof_current_size", checkpoints->size + stats.log_size);
    info_number(text, "aof_base_size", checkpoints->size);
    info_number(text, "aof_buffer_length", stats.queued_bytes);
    info_number(text, "log_written_bytes", stats.written_bytes);
    info_number(text, "log_syncs", stats.syncs.count);
    info_number(text, "log_sync_usec", stats.syncs.microseconds);
    info_number(text, "log_longest_sync_usec", stats.syncs.longest_microseconds);
}

static void write_stats(const struct server *server, struct buffer *text) {
    const struct server_stats *stats = &server->stats;
    const struct service *service = server->service;
    info_number(text, "total_connections_received", stats->connections);
    info_number(text, "total_commands_processed", service->stats.commands);
    info_number(text, "instantaneous_ops_per_sec", server->history.commands[HISTORY_SECONDS - 1]);
    info_number(text, "total_net_input_bytes", stats->input_bytes);
    info_number(text, "total_net_output_bytes", stats->output_bytes);
    info_number(text, "rejected_connections", stats->rejected_connections);
    info_number(text, "expired_subkeys", server->engine->stats.expired_fields);
    info_number(text, "expired_keys", server->engine->stats.expired_keys);
    info_number(text, "evicted_keys", server->engine->stats.evicted_keys);
    info_number(text, "evicted_clients", stats->evicted_clients);
    info_number(text, "evicted_scripts", service->stats.evicted_scripts);
    info_number(text, "keyspace_hits", service->stats.keyspace_hits);
    info_number(text, "keyspace_misses", service->stats.keyspace_misses);
    info_number(text, "pubsub_channels", pubsub_count(service->pubsub, SUBSCRIBED_CHANNEL));
    info_number(text, "pubsub_patterns", pubsub_count(service->pubsub, SUBSCRIBED_PATTERN));
    struct tracking_summary tracking = tracking_summary(service);
    info_number(text, "tracking_total_keys", tracking.keys);
    info_number(text, "tracking_total_items", tracking.readings);
    info_number(text, "tracking_total_prefixes", tracking.prefixes);
    info_number(text, "pubsubshard_channels", pubsub_count(service->pubsub, SUBSCRIBED_SHARD));
    info_number(text, "total_error_replies", service->stats.errors);
    info_number(text, "total_reads_processed", stats->reads);
    info_number(text, "total_writes_processed", stats->writes);
    info_number(text, "client_query_buffer_limit_disconnections", stats->input_limit_closures);
    info_number(text, "client_output_buffer_limit_disconnections", stats->output_limit_closures);
    info_number(text, "acl_access_denied_auth", service->stats.denials[ACL_AUTH]);
    info_number(text, "acl_access_denied_cmd", service->stats.denials[ACL_COMMAND]);
    info_number(text, "acl_access_denied_key", service->stats.denials[ACL_KEY]);
    info_number(text, "acl_access_denied_channel", service->stats.denials[ACL_CHANNEL]);
}

static void write_transactions(const struct server *server, struct buffer *text) {
    const struct engine_stats *stats = &server->engine->stats;
    struct engine_summary summary = engine_summary(server->engine);
    info_number(text, "open_txns", summary.open_txns);
    info_number(text, "prepared_txns", summary.prepared_txns);
    info_number(text, "locks", summary.locks);
    info_number(text, "shadows", summary.shadows);
    info_number(text, "waiters", summary.waiters);
    info_number(text, "commits", stats->commits);
    for (size_t i = 0; i < ABORT_CAUSES; i++)
        buffer_printf(text, "aborts_%s:%" PRIu64 "\r\n", abort_cause_names[i], stats->aborts[i]);
    info_number(text, "lock_waits", stats->lock_waits);
    info_number(text, "lock_timeouts", stats->lock_timeouts);
    info_number(text, "deadlocks", stats->deadlocks);
    info_number(text, "expired_entries", stats->expired_entries);
    info_number(text, "dead_letters", stats->dead_letters);
}

static void write_replication(const struct server *server, struct buffer *text) {
    if (group_write_info(server, text) || move_write_info(server, text))
        return;
    info_text(text, "role", "master");
    info_number(text, "connected_slaves", 0);
    info_number(text, "master_repl_offset", 0);
}

static void write_cpu(const struct server *server, struct buffer *text) {
    (void)server;
    static const struct {
        int who;
        const char *suffix;
    } parts[] = {{RUSAGE_SELF, ""}, {RUSAGE_THREAD, "_main_thread"}};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        struct rusage usage = {0};
        (void)getrusage(parts[i].who, &usage);
        buffer_printf(text, "used_cpu_sys%s:%ld.%06ld\r\nused_cpu_user%s:%ld.%06ld\r\n",
                      parts[i].suffix, usage.ru_stime.tv_sec, usage.ru_stime.tv_usec,
                      parts[i].suffix, usage.ru_utime.tv_sec, usage.ru_utime.tv_usec);
    }
}

static void write_command(const struct registered_command *entry, struct buffer *text) {
    const struct command_stats *stats = &entry->stats;
    if (stats->calls > 0 || stats->rejected > 0)
        buffer_printf(text,
                      "cmdstat_%s:calls=%" PRIu64 ",usec=%" PRIu64 ",usec_per_call=%.2f,"
                      "rejected_calls=%" PRIu64 ",failed_calls=%" PRIu64 "\r\n",
                      entry->command->name, stats->calls, stats->nanoseconds / 1000,
                      stats->calls ? (double)stats->nanoseconds / 1000 / (double)stats->calls : 0,
                      stats->rejected, stats->failed);
    for (size_t i = 0; i < entry->subcommand_count; i++)
        write_command(&entry->subcommands[i], text);
}

static void write_commands(const struct server *server, struct buffer *text) {
    const struct registry *registry = server->service->registry;
    for (size_t i = 0; i < registry_count(registry); i++)
        write_command(registry_at(registry, i), text);
}

static void write_error(void *text, void *item) {
    const struct error_count *error = item;
    buffer_printf(text, "errorstat_%s:count=%" PRIu64 "\r\n", error->code, error->count);
}

static void write_errors(const struct server *server, struct buffer *text) {
    table_each(&server->service->error_counts, write_error, text);
}

static void write_cluster(const struct server *server, struct buffer *text) {
    (void)server;
    info_number(text, "cluster_enabled", 0);
}

static void write_keyspace(const struct server *server, struct buffer *text) {
    for (int i = 0; i < server->engine->database_count; i++) {
        struct database_summary summary = engine_database_summary(server->engine, i);
        if (summary.keys > 0)
            buffer_printf(text, "db%d:keys=%zu,expires=%zu,avg_ttl=0,subexpiry=%zu\r\n", i,
                          summary.keys, summary.expires, summary.expiring_hashes);
    }
}

const struct info_section info_sections[] = {
    {"Server", write_server},
    {"Clients", write_clients},
    {"Memory", write_memory},
    {"Persistence", write_persistence},
    {"Stats", write_stats},
    {"Transactions", write_transactions},
    {"Replication", write_replication},
    {"CPU", write_cpu},
    {"Commandstats", write_commands, .is_optional = true},
    {"Errorstats", write_errors},
    {"Cluster", write_cluster},
    {"Keyspace", write_keyspace},
    {0},
};
