#include "server/web/server_report.h"

#include "server/admin/info.h"
#include "server/group/group.h"
#include "server/storage/persistence.h"
#include "server/web/txn_report.h"

static void write_identity(const struct inquiry *inquiry, struct buffer *json) {
    const struct server *server = inquiry->server;
    document_word(json, "version", TXSPACE_VERSION);
    document_count(json, "uptime", (uint64_t)(server->engine->steady - server->started_at));
    document_count(json, "now", (uint64_t)server->engine->now);
    document_text(json, "user", inquiry->visitor->user->name, LONGEST_SHOWN_NAME);
    document_flag(json, "hasActions", server->config.http_actions);
    document_flag(json, "isFollower", group_is_follower(server));
}

static void write_storage(const struct server *server, struct buffer *json) {
    struct log_stats stats = persistence_stats(server);
    document_count(json, "memory", memory_used());
    document_count(json, "maxmemory", (uint64_t)server->config.engine.maxmemory);
    document_flag(json, "isDiskFull", stats.is_full);
    document_flag(json, "hasCheckpointFailed", stats.checkpoints.problem != NULL);
    if (!server->log)
        return;
    struct buffer policy = {0};
    config_format(&server->config, directive_find(BYTES("appendfsync")), &policy);
    document_text(json, "appendfsync", buffer_bytes(&policy), LONGEST_SHOWN_NAME);
    buffer_free(&policy);
}

static void write_activity(const struct server *server, struct buffer *json) {
    const struct engine_stats *stats = &server->engine->stats;
    struct engine_summary summary = engine_summary(server->engine);
    uint64_t aborts = 0;
    for (size_t i = 0; i < ABORT_CAUSES; i++)
        aborts += stats->aborts[i];
    document_count(json, "clients", server->clients.count);
    document_count(json, "blockedClients", info_blocked_clients(server));
    document_count(json, "openTxns", summary.open_txns);
    document_count(json, "preparedTxns", summary.prepared_txns);
    document_count(json, "commits", stats->commits);
    document_count(json, "aborts", aborts);
    document_count(json, "lockWaits", stats->lock_waits);
    document_count(json, "deadlockCount", stats->deadlocks);
    document_list(json, "throughput");
    for (size_t i = 0; i < HISTORY_SECONDS; i++)
        document_count(json, NULL, server->history.commands[i]);
    document_end_list(json);
}

static void write_member(const struct member *member, struct buffer *json) {
    document_object(json, NULL);
    document_word(json, "address", member->address.text);
    document_word(json, "clientAddress", member->client_address.text);
    document_word(json, "role", member_role_name(member->role));
    document_flag(json, "isSelf", member->is_self);
    document_flag(json, "isReachable", member->is_reachable);
    document_count(json, "index", member->index);
    document_end_object(json);
}

static void write_group(const struct server *server, struct buffer *json) {
    struct roster roster;
    if (!group_roster(server, &roster))
        return;
    document_object(json, "group");
    document_count(json, "term", roster.term);
    document_count(json, "quorum", roster.quorum);
    if (roster.leader)
        document_word(json, "leader", roster.leader->client_address.text);
    document_list(json, "members");
    for (size_t i = 0; i < roster.count; i++)
        write_member(&roster.members[i], json);
    document_end_list(json);
    document_end_object(json);
}

void report_server(struct inquiry *inquiry) {
    write_identity(inquiry, &inquiry->answer);
    write_storage(inquiry->server, &inquiry->answer);
    write_activity(inquiry->server, &inquiry->answer);
    write_group(inquiry->server, &inquiry->answer);
    if (inquiry_may_show_data(inquiry))
        report_txns(inquiry);
}
