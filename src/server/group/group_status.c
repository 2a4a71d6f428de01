/* ROLE and INFO replication, in Redis's words. */
#include "server/clients/client.h"
#include "server/group/group.h"
#include "server/group/group_commands.h"
#include "server/state/info_text.h"

#include <inttypes.h>
#include <stdio.h>

static bool is_connected_follower(const struct member *member) {
    return !member->is_self && member->is_reachable;
}

/* Until its data is loaded, a node is a follower that knows nothing of its group. */
static bool is_loading_node(const struct server *server) {
    return server->is_loading && *server->config.raft.address;
}

bool group_is_follower(const struct server *server) {
    return is_loading_node(server) || (server->cluster && !cluster_is_serving(server->cluster));
}

bool group_has_sound_data(const struct server *server) {
    return !server->cluster || cluster_is_serving(server->cluster) ||
           cluster_is_readable(server->cluster);
}

bool group_roster(const struct server *server, struct roster *roster) {
    if (server->cluster)
        cluster_roster(server->cluster, roster);
    return server->cluster != NULL;
}

struct cluster_health group_health(const struct server *server) {
    return cluster_health(server->cluster);
}

struct address group_address_for(const struct endpoint *endpoint, struct session *session) {
    bool has_tls = client_of(session)->transport.tls != NULL;
    return has_tls && endpoint->tls_port ? address_at_port(&endpoint->address, endpoint->tls_port)
                                         : endpoint->address;
}

bool group_leader_for(const struct call *call, struct address *leader) {
    const struct endpoint *endpoint = cluster_leader(server_of(call)->cluster);
    if (endpoint)
        *leader = group_address_for(endpoint, call->session);
    return endpoint != NULL;
}

void group_roster_for(const struct call *call, struct roster *roster) {
    cluster_roster(server_of(call)->cluster, roster);
    for (struct member *member = roster->members; member < roster->members + roster->count;
         member++)
        member->client_address = group_address_for(
            &(struct endpoint){member->client_address, member->tls_port}, call->session);
}

static const struct address *leader_in(const struct roster *roster) {
    return roster->leader ? &roster->leader->client_address : NULL;
}

static void reply_leader_role(struct reply *reply, const struct roster *roster) {
    reply_array(reply, 3);
    reply_text(reply, "master");
    reply_count(reply, roster->applied_index);
    size_t mark = reply_mark(reply);
    size_t count = 0;
    for (size_t i = 0; i < roster->count; i++) {
        const struct member *member = &roster->members[i];
        if (is_connected_follower(member)) {
            reply_array(reply, 3);
            reply_text(reply, member->client_address.host);
            reply_bulk_integer(reply, member->client_address.port);
            reply_bulk_integer(reply, (int64_t)member->index);
            count++;
        }
    }
    reply_array_at(reply, mark, count);
}

static void reply_follower_role(struct reply *reply, const struct roster *roster,
                                const struct address *leader) {
    reply_array(reply, 5);
    reply_text(reply, "slave");
    reply_text(reply, leader ? leader->host : "?");
    reply_integer(reply, leader ? leader->port : 0);
    reply_text(reply, leader ? "connected" : "connect");
    reply_count(reply, roster->applied_index);
}

bool group_reply_role(struct call *call) {
    if (is_loading_node(server_of(call))) {
        reply_follower_role(call->reply, &(struct roster){0}, NULL);
        return true;
    }
    struct cluster *cluster = server_of(call)->cluster;
    if (!cluster)
        return false;
    struct roster roster;
    group_roster_for(call, &roster);
    if (cluster_is_serving(cluster))
        reply_leader_role(call->reply, &roster);
    else
        reply_follower_role(call->reply, &roster, leader_in(&roster));
    return true;
}

static const char *state_of(const struct member *member) {
    if (member->is_full)
        return "disk_full";
    return member->role == MEMBER_LEARNER || member->has_lost_entries ? "send_bulk" : "online";
}

static void write_leader_info(const struct roster *roster, struct buffer *text) {
    size_t count = 0;
    for (size_t i = 0; i < roster->count; i++)
        count += is_connected_follower(&roster->members[i]);
    info_text(text, "role", "master");
    info_number(text, "connected_slaves", count);
    count = 0;
    for (size_t i = 0; i < roster->count; i++) {
        const struct member *member = &roster->members[i];
        if (is_connected_follower(member))
            buffer_printf(text,
                          "slave%zu:ip=%s,port=%d,state=%s,offset=%" PRIu64 ",lag=%" PRIu64 "\r\n",
                          count++, member->client_address.host, member->client_address.port,
                          state_of(member), member->index, member->lag);
    }
}

static void write_follower_info(const struct roster *roster, const struct address *leader,
                                struct buffer *text) {
    info_text(text, "role", "slave");
    info_text(text, "master_host", leader ? leader->host : "?");
    info_number(text, "master_port", leader ? (uint64_t)leader->port : 0);
    info_text(text, "master_link_status", leader ? "up" : "down");
    info_number(text, "slave_repl_offset", roster->applied_index);
    info_number(text, "slave_read_only", 1);
    info_number(text, "connected_slaves", 0);
}

static void write_node_info(const struct server *server, const struct roster *roster,
                            struct buffer *text) {
    struct cluster_health health = cluster_health(server->cluster);
    char group[2 * sizeof roster->group + 1] = "";
    if (roster->group)
        (void)snprintf(group, sizeof group, "%016" PRIx64, roster->group);
    info_text(text, "raft_group", group);
    info_number(text, "raft_last_log_term", roster->last_term);
    info_number(text, "raft_last_log_index", roster->last_index);
    info_text(text, "raft_storage_problem", health.storage_problem);
    info_number(text, "raft_storage_failures", health.storage_failures);
    info_text(text, "raft_network_problem", health.network_problem);
    info_number(text, "raft_network_failures", health.network_failures);
}

bool group_write_info(const struct server *server, struct buffer *text) {
    if (is_loading_node(server)) {
        write_follower_info(&(struct roster){0}, NULL, text);
        return true;
    }
    if (!server->cluster)
        return false;
    struct roster roster;
    cluster_roster(server->cluster, &roster);
    const struct address *leader = leader_in(&roster);
    if (cluster_is_serving(server->cluster))
        write_leader_info(&roster, text);
    else
        write_follower_info(&roster, leader, text);
    const char *role = "none";
    size_t reachable = 0;
    for (size_t i = 0; i < roster.count; i++) {
        reachable += roster.members[i].is_reachable;
        if (roster.members[i].is_self)
            role = member_role_name(roster.members[i].role);
    }
    info_number(text, "master_repl_offset", roster.applied_index);
    info_text(text, "raft_role", role);
    info_text(text, "raft_leader", leader ? leader->text : "");
    info_number(text, "raft_term", roster.term);
    info_number(text, "raft_commit_index", roster.commit_index);
    info_number(text, "raft_members", roster.count);
    info_number(text, "raft_reachable_members", reachable);
    write_node_info(server, &roster, text);
    return true;
}
