/* Every node passes for a Redis Sentinel that watches its own group. */
#include "base/number.h"
#include "server/group/group_commands.h"

#include <inttypes.h>
#include <stdio.h>

static bool is_our_name(struct call *call) {
    return bytes_equal(call->argv[2], bytes_of(server_of(call)->config.raft.name));
}

static bool load_roster(struct call *call, struct roster *roster) {
    if (!is_our_name(call)) {
        reply_error(call->reply, "ERR No such master with that name");
        return false;
    }
    group_roster_for(call, roster);
    return true;
}

static void put_text(struct reply *reply, const char *name, const char *value) {
    reply_text(reply, name);
    reply_text(reply, value);
}

static void put_number(struct reply *reply, const char *name, uint64_t value) {
    char room[NUMBER_TEXT_SIZE];
    reply_text(reply, name);
    reply_bulk(reply, number_format_uint(value, room));
}

enum { COMMON_FIELDS = 5 };

static void put_common(struct reply *reply, const struct member *member, const char *name,
                       const char *flags) {
    char run_id[RUN_ID_SIZE + 1];
    (void)snprintf(run_id, sizeof run_id, "%040" PRIx64, member->id);
    put_text(reply, "name", name);
    put_text(reply, "ip", member->client_address.host);
    put_number(reply, "port", (uint64_t)member->client_address.port);
    put_text(reply, "runid", run_id);
    put_text(reply, "flags", flags);
}

static void reply_master(struct call *call, const struct roster *roster) {
    const struct raft_options *options = &server_of(call)->config.raft;
    struct reply *reply = call->reply;
    reply_map(reply, COMMON_FIELDS + 6);
    put_common(reply, roster->leader, options->name, "master");
    put_text(reply, "role-reported", "master");
    put_number(reply, "config-epoch", roster->term);
    put_number(reply, "num-slaves", roster->count - 1);
    put_number(reply, "num-other-sentinels", roster->count - 1);
    put_number(reply, "quorum", roster->quorum);
    put_number(reply, "down-after-milliseconds", (uint64_t)options->election_timeout);
}

static void run_masters(struct call *call) {
    struct roster roster;
    group_roster_for(call, &roster);
    reply_array(call->reply, roster.leader != NULL);
    if (roster.leader)
        reply_master(call, &roster);
}

static void run_master(struct call *call) {
    struct roster roster;
    if (!load_roster(call, &roster))
        return;
    if (roster.leader)
        reply_master(call, &roster);
    else
        reply_error(call->reply, "MASTERDOWN This node knows of no leader now. Try again shortly");
}

static void run_get_address(struct call *call) {
    struct address leader;
    if (!group_leader_for(call, &leader) || !is_our_name(call)) {
        reply_null_array(call->reply);
        return;
    }
    reply_array(call->reply, 2);
    reply_text(call->reply, leader.host);
    reply_bulk_integer(call->reply, leader.port);
}

/* Each returns false, with nothing written, for a member that is not of its kind. */
static bool reply_replica(struct reply *reply, const struct roster *roster,
                          const struct member *member) {
    if (member->role != MEMBER_FOLLOWER)
        return false;
    const struct member *leader = roster->leader;
    reply_map(reply, COMMON_FIELDS + 5);
    put_common(reply, member, member->client_address.text,
               member->is_reachable ? "slave" : "s_down,slave,disconnected");
    put_text(reply, "role-reported", "slave");
    put_text(reply, "master-link-status", leader && member->is_reachable ? "ok" : "err");
    put_text(reply, "master-host", leader ? leader->client_address.host : "?");
    put_number(reply, "master-port", leader ? (uint64_t)leader->client_address.port : 0);
    put_number(reply, "slave-repl-offset", member->index);
    return true;
}

static bool reply_sentinel(struct reply *reply, const struct roster *roster,
                           const struct member *member) {
    (void)roster;
    if (member->is_self)
        return false;
    reply_map(reply, COMMON_FIELDS);
    put_common(reply, member, member->client_address.text,
               member->is_reachable ? "sentinel" : "s_down,sentinel,disconnected");
    return true;
}

static void list(struct call *call, bool (*reply_member)(struct reply *, const struct roster *,
                                                         const struct member *)) {
    struct roster roster;
    if (!load_roster(call, &roster))
        return;
    size_t mark = reply_mark(call->reply);
    size_t count = 0;
    for (size_t i = 0; i < roster.count; i++)
        if (roster.members[i].client_address.port)
            count += reply_member(call->reply, &roster, &roster.members[i]);
    reply_array_at(call->reply, mark, count);
}

static void run_replicas(struct call *call) {
    list(call, reply_replica);
}

static void run_sentinels(struct call *call) {
    list(call, reply_sentinel);
}

static const struct command subcommands[] = {
    {"sentinel|get-master-addr-by-name", run_get_address, 3, 0, .syntax = "name",
     .summary = "Tells the leader's host and port."},
    {"sentinel|master", run_master, 3, 0, .syntax = "name", .summary = "Describes the leader."},
    {"sentinel|masters", run_masters, 2, 0, .syntax = "",
     .summary = "Describes the leader, in an array."},
    {"sentinel|replicas", run_replicas, 3, 0, .syntax = "name",
     .summary = "Describes the followers."},
    {"sentinel|slaves", run_replicas, 3, 0, .syntax = "name",
     .summary = "The same as SENTINEL REPLICAS."},
    {"sentinel|sentinels", run_sentinels, 3, 0, .syntax = "name",
     .summary = "Describes the other nodes."},
    {0},
};

const struct command sentinel_commands[] = {
    {"sentinel", NULL, -2, 0, .syntax = "", .summary = "Lets clients of Sentinel find the leader.",
     .subcommands = subcommands},
    {0},
};
