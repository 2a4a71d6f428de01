/* Which commands a node takes, and what their replies wait for. */
#include "base/glob.h"
#include "server/clients/client.h"
#include "server/group/group.h"
#include "server/group/group_commands.h"
#include "session/dispatch.h"
#include "txn/control/txn.h"

#include <event2/event.h>

void group_redirect(struct call *call) {
    struct address leader;
    if (group_leader_for(call, &leader))
        reply_error(call->reply, "READONLY This node is a follower. The leader is %s", leader.text);
    else
        reply_error(call->reply, "READONLY This node knows of no leader now. Try again shortly");
}

enum need {
    NEEDS_NOTHING,
    NEEDS_DATA,   /* which a follower has too, if perhaps not the latest */
    NEEDS_LEADER, /* changes something, or looks at locks, transactions or their outcomes */
};

static enum need need_of(const struct command *command) {
    /* Each of a script's calls is asked about too. */
    if (command->flags & COMMAND_RUNS_SCRIPT)
        return NEEDS_DATA;
    if (command->flags & (COMMAND_WRITES | COMMAND_PUBLISHES))
        return NEEDS_LEADER;
    if (command->flags & COMMAND_READS)
        return NEEDS_DATA;
    struct bytes name = bytes_of(command->name);
    bool is_ours = bytes_start_with(name, BYTES("txspace.")) &&
                   !bytes_start_with(name, BYTES("txspace.raft")) &&
                   !bytes_equal(name, BYTES("txspace.session"));
    return is_ours || bytes_equal(name, BYTES("watch")) ? NEEDS_LEADER : NEEDS_NOTHING;
}

static bool names_txn(const struct call *call) {
    return call->command->find_txn && call->command->find_txn(call->argc, call->argv) != 0;
}

/* It goes by their form, since clients also ask for events that Sentinel does not have. */
bool group_is_sentinel_channel(struct bytes name) {
    enum { LONGEST_NAME = 64 };
    if (name.size < 2 || name.size > LONGEST_NAME || (*name.data != '+' && *name.data != '-'))
        return bytes_start_with(name, BYTES("__sentinel__:"));
    for (const char *next = name.data + 1; next < name.data + name.size; next++)
        if ((*next < 'a' || *next > 'z') && *next != '-' && *next != '*')
            return false;
    return true;
}

/* Only the leader publishes, so a subscriber elsewhere would wait in vain. */
static bool subscribes_in_vain(const struct call *call) {
    const char *name = call->command->name;
    bool has_patterns = strcmp(name, "psubscribe") == 0;
    if (!has_patterns && strcmp(name, "subscribe") != 0)
        return strcmp(name, "ssubscribe") == 0;
    for (size_t i = 1; i < call->argc; i++) {
        struct bytes topic = call->argv[i];
        if (!group_is_sentinel_channel(topic) &&
            !(has_patterns ? glob_match(topic, BYTES("+switch-master"), false)
                           : bytes_equal(topic, BYTES("__redis__:invalidate"))))
            return true;
    }
    return false;
}

/* These tell of the node and not of the data, and are needed most when there is no majority. */
static bool is_for_diagnosis(const struct command *command) {
    static const char *const names[] = {"info",   "role",     "sentinel",  "txspace.raft|members",
                                        "config", "client",   "hello",     "auth",
                                        "acl",    "command",  "slowlog",   "latency",
                                        "ping",   "lastsave", "subscribe", "psubscribe"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        size_t size = strlen(names[i]);
        if (strncmp(command->name, names[i], size) == 0 &&
            (command->name[size] == '\0' || command->name[size] == '|'))
            return true;
    }
    return false;
}

static bool admit_stale_read(struct call *call) {
    if (cluster_is_readable(server_of(call)->cluster))
        return true;
    reply_error(call->reply, "LOADING This node has yet to catch up with its group");
    return false;
}

static bool admit_on_follower(struct call *call, enum need need) {
    if (server_ends_refused_txn(call))
        return true;
    if (need != NEEDS_LEADER && !names_txn(call) && client_of(call->session)->takes_stale_reads)
        return admit_stale_read(call);
    group_redirect(call);
    return false;
}

static bool reads_functions(const struct command *command) {
    return strcmp(command->name, "function|list") == 0 ||
           strcmp(command->name, "function|dump") == 0;
}

/* These open no key, but their replies rest on the data: even an empty EXEC tells that no watched
 * key has changed. */
static bool reads_without_keys(const struct command *command) {
    return strcmp(command->name, "exec") == 0 || reads_functions(command);
}

static void rest_on_lead(struct client *client) {
    client->has_used_leader = true;
    client->fence.is_due = true;
    client->fence.records_before = client->server->engine->records;
}

static bool admit_anywhere(struct server *server, struct call *call) {
    struct client *client = client_of(call->session);
    bool leads = cluster_is_serving(server->cluster);
    if (!leads && reads_functions(call->command))
        return admit_stale_read(call);
    if (leads && reads_without_keys(call->command)) {
        rest_on_lead(client);
    } else if (!call->statement && is_for_diagnosis(call->command)) {
        client->fence.diagnosis = call->command;
        client->fence.reveals_before = call->session->reveals;
        client->fence.is_due = false; /* of a command that was only queued, or refused */
    }
    if (leads || !subscribes_in_vain(call))
        return true;
    group_redirect(call);
    return false;
}

bool group_admit(void *context, struct call *call) {
    struct server *server = context;
    struct client *client = client_of(call->session);
    enum need need = need_of(call->command);
    client->fence.diagnosis = NULL;
    if (need == NEEDS_NOTHING)
        return admit_anywhere(server, call);
    if (!cluster_is_serving(server->cluster))
        return admit_on_follower(call, need);
    /* What it has sent already runs. The rest waits in its socket, and not in memory. */
    if ((call->command->flags & COMMAND_WRITES) && cluster_is_congested(server->cluster))
        event_del(&client->readable);
    rest_on_lead(client);
    return true;
}

/* Only its end waits, and by then it is no longer working. */
static bool is_in_unsynced_txn(const struct call *call) {
    const struct txn *txn = call->session->attached;
    if (names_txn(call)) {
        struct bytes id = call->argv[call->command->find_txn(call->argc, call->argv)];
        txn = txn_find(call->service->engine, dispatch_txn_id(call, id));
    }
    return txn && txn->is_unsynced && txn_is_working(txn) &&
           strcmp(call->command->name, "txspace.status") != 0;
}

uint64_t group_fence(struct server *server) {
    return server->cluster && cluster_is_serving(server->cluster) ? cluster_fence(server->cluster)
                                                                  : 0;
}

/* A record that is appended after a request has come confirms the lead as well as a round does. */
void group_fence_reply(struct server *server, const struct call *call) {
    struct client_fence *fence = &client_of(call->session)->fence;
    if (fence->diagnosis == call->command)
        call->session->reveals = fence->reveals_before;
    fence->diagnosis = NULL;
    if (!fence->is_due || call->caller || call->in_exec)
        return;
    fence->is_due = false;
    if (call->session->reveals <= fence->records_before && !is_in_unsynced_txn(call) &&
        cluster_is_serving(server->cluster))
        fence->round = cluster_fence(server->cluster);
}
