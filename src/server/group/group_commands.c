#include "server/group/group_commands.h"

#include "server/clients/client.h"

static void run_readonly(struct call *call) {
    client_of(call->session)->takes_stale_reads = true;
    reply_ok(call->reply);
}

static void run_readwrite(struct call *call) {
    client_of(call->session)->takes_stale_reads = false;
    reply_ok(call->reply);
}

static void run_members(struct call *call) {
    struct reply *reply = call->reply;
    struct roster roster;
    group_roster_for(call, &roster);
    reply_array(reply, roster.count);
    for (size_t i = 0; i < roster.count; i++) {
        const struct member *member = &roster.members[i];
        reply_map(reply, 5);
        reply_text(reply, "address");
        reply_text(reply, member->address.text);
        reply_text(reply, "client-address");
        reply_text(reply, member->client_address.text);
        reply_text(reply, "role");
        reply_status(reply, member_role_name(member->role));
        reply_text(reply, "reachable");
        reply_integer(reply, member->is_reachable);
        reply_text(reply, "index");
        reply_count(reply, member->index);
    }
}

/* The reply waits for a later entry than the change, and so for the change to be committed. */
static void reply_to_change(struct call *call, const char *refusal) {
    if (refusal) {
        reply_error(call->reply, "ERR %s", refusal);
        return;
    }
    reply_ok(call->reply);
    call->session->reveals = cluster_barrier(server_of(call)->cluster);
}

static void change(struct call *call,
                   const char *(*begin)(struct cluster *cluster, const struct address *address)) {
    struct cluster *cluster = server_of(call)->cluster;
    struct address address;
    if (call->argc > 3)
        call_arity_error(call);
    else if (call->argc == 3 && !address_parse(&address, call->argv[2]))
        reply_error(call->reply, "ERR '%.*s' is not host:port", BYTES_SHOWN(call->argv[2]));
    else if (!cluster_is_serving(cluster))
        group_redirect(call);
    else
        reply_to_change(call, begin(cluster, call->argc == 3 ? &address : NULL));
}

static void run_add(struct call *call) {
    change(call, cluster_add);
}

static void run_remove(struct call *call) {
    change(call, cluster_remove);
}

static void run_handover(struct call *call) {
    change(call, cluster_hand_over);
}

enum { CHANGES = COMMAND_ADMIN | COMMAND_NO_SCRIPT | COMMAND_NO_MULTI };

static const struct command raft_subcommands[] = {
    {"txspace.raft|members", run_members, 2, 0, .syntax = "",
     .summary = "Lists the group's members, as this node sees them."},
    {"txspace.raft|add", run_add, 3, CHANGES, .syntax = "raft-address",
     .summary = "Adds a node that is waiting to join. It gets a vote once it has caught up."},
    {"txspace.raft|remove", run_remove, 3, CHANGES, .syntax = "raft-address",
     .summary = "Removes a member."},
    {"txspace.raft|handover", run_handover, -2, CHANGES, .syntax = "[raft-address]",
     .summary = "Begins to hand the leadership to a follower."},
    {0},
};

const struct command group_commands[] = {
    {"txspace.raft", NULL, -2, 0, .syntax = "", .summary = "Shows and changes the group.",
     .subcommands = raft_subcommands, .categories = CATEGORY_TXSPACE},
    {"readonly", run_readonly, 1, COMMAND_FAST | COMMAND_ANY_TIME, .syntax = "",
     .summary = "Lets this connection read from a follower, whose data may be stale.",
     .categories = CATEGORY_CONNECTION},
    {"readwrite", run_readwrite, 1, COMMAND_FAST | COMMAND_ANY_TIME, .syntax = "",
     .summary = "Undoes READONLY.", .categories = CATEGORY_CONNECTION},
    {0},
};
