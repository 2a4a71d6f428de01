#include "server/group/group.h"

#include "server/clients/client.h"
#include "server/group/group_commands.h"
#include "service/pubsub.h"

#include <event2/event.h>

void group_redirect(struct call *call) {
    const struct address *leader = cluster_leader(server_of(call)->cluster);
    if (leader)
        reply_error(call->reply, "READONLY This node is a follower. The leader is %s",
                    leader->text);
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

static bool admit_on_follower(struct call *call, enum need need) {
    if (server_ends_refused_txn(call))
        return true;
    if (need == NEEDS_LEADER || names_txn(call) || !client_of(call->session)->takes_stale_reads)
        group_redirect(call);
    else if (!cluster_is_readable(server_of(call)->cluster))
        reply_error(call->reply, "LOADING This node has yet to catch up with its group");
    else
        return true;
    return false;
}

static bool admit(void *context, struct call *call) {
    struct server *server = context;
    enum need need = need_of(call->command);
    if (need == NEEDS_NOTHING)
        return true;
    if (!cluster_is_serving(server->cluster))
        return admit_on_follower(call, need);
    struct client *client = client_of(call->session);
    client->has_used_leader = true;
    /* What it has sent already runs. The rest waits in its socket, and not in memory. */
    if ((call->command->flags & COMMAND_WRITES) && cluster_is_congested(server->cluster))
        event_del(&client->readable);
    call->session->reveals = cluster_fence(server->cluster);
    return true;
}

static void on_relief(void *context) {
    struct server *server = context;
    CHAIN_EACH (client, &server->clients.all, struct client, link)
        if (client->state == CLIENT_OPEN && !client->input.has_ended &&
            event_add(&client->readable, NULL) != 0)
            client_kill(client);
}

static void on_doubt(void *context) {
    struct server *server = context;
    server->doubts++;
    CHAIN_EACH (client, &server->clients.all, struct client, link)
        if (client->session.reveals > server->log->durable &&
            client->output.released < client->session.reply.buffer.size)
            client_kill(client);
}

/* Sentinel's channels begin with a plus, and work on every node. Others work on the leader only. */
static bool listens_to_leader(const struct session *session) {
    if (pubsub_session_count(session, SUBSCRIBED_CHANNEL) == 0)
        return session->subscriber != NULL;
    return !bytes_start_with(pubsub_oldest(session, SUBSCRIBED_CHANNEL), BYTES("+"));
}

/* As under Sentinel, the end of its connection is what makes a client look for the leader anew. It
 * also ends whatever the session has that would not notice the next leader's commits. */
static void on_resign(void *context) {
    struct server *server = context;
    CHAIN_EACH (client, &server->clients.all, struct client, link) {
        if (session_is_suspended(&client->session))
            session_interrupt(&client->session,
                              "READONLY This node has ceased to lead. The command "
                              "had no effect, and its transaction is aborted");
        if (client->has_used_leader || listens_to_leader(&client->session))
            client_finish(client);
    }
}

static void on_new_leader(void *context, const struct address *before, const struct address *now) {
    struct server *server = context;
    if (!before)
        before = now;
    struct buffer message = {0};
    buffer_printf(&message, "%s %s %d %s %d", server->config.raft.name, before->host, before->port,
                  now->host, now->port);
    pubsub_publish(server->service, NULL, SUBSCRIBED_CHANNEL, BYTES("+switch-master"),
                   buffer_bytes(&message));
    buffer_free(&message);
}

static bool read_address(struct address *address, const char *directive, struct bytes text) {
    if (address_parse(address, text))
        return true;
    logger_write(LOGGER_WARNING, "Cannot start: %s takes host:port, not '%.*s'", directive,
                 BYTES_SHOWN(text));
    return false;
}

static bool read_peers(struct cluster_options *options, const char *list) {
    static const char separators[] = ", ";
    for (list += strspn(list, separators); *list; list += strspn(list, separators)) {
        struct bytes text = {list, strcspn(list, separators)};
        if (options->peer_count == MAX_MEMBERS) {
            logger_write(LOGGER_WARNING, "Cannot start: raft-peers names more than %d nodes",
                         MAX_MEMBERS);
            return false;
        }
        if (!read_address(&options->peers[options->peer_count++], "raft-peers", text))
            return false;
        list += text.size;
    }
    return true;
}

static const char *find_conflict(const struct config *config) {
    const struct raft_options *raft = &config->raft;
    if (!*raft->secret)
        return "a group needs raft-secret";
    if (*config->import_rdb || *config->import_aof || config_names_source(config))
        return "import or move into a single server first, and then seed the group with its data";
    if (!config->appendonly)
        return "a group keeps its data on disk, so appendonly must be yes";
    if (!config->port && !config->tls.port && !*raft->client_address)
        return "a group's clients need a port, a tls-port or a raft-client-address";
    if (!*raft->name || strpbrk(raft->name, " \t\r\n"))
        return "raft-name must be one word";
    return NULL;
}

static bool read_options(struct cluster_options *options, const struct config *config) {
    const struct raft_options *raft = &config->raft;
    const char *conflict = find_conflict(config);
    if (conflict)
        logger_write(LOGGER_WARNING, "Cannot start: %s", conflict);
    if (conflict || !read_address(&options->address, "raft-address", bytes_of(raft->address)))
        return false;
    options->directory = config->dir;
    options->secret = raft->secret;
    options->secedes = raft->recover;
    options->election_timeout = (unsigned)raft->election_timeout;
    options->client_address =
        address_at_port(&options->address, (int)(config->port ? config->port : config->tls.port));
    return read_peers(options, raft->peers) &&
           (!*raft->client_address || read_address(&options->client_address, "raft-client-address",
                                                   bytes_of(raft->client_address)));
}

bool group_open(struct server *server, const struct config *config) {
    struct cluster_options options = {
        .host = {server, on_doubt, on_resign, on_relief, on_new_leader}};
    /* CONFIG GET must not let a client become a peer. */
    explicit_bzero(server->config.raft.secret, strlen(server->config.raft.secret));
    registry_add(server->service->registry, "cluster", group_commands);
    registry_add(server->service->registry, "sentinel", sentinel_commands);
    if (read_options(&options, config))
        server->cluster = cluster_open(server->engine, &options);
    explicit_bzero(config->raft.secret, strlen(config->raft.secret));
    if (!server->cluster)
        return false;
    server->log = cluster_log(server->cluster);
    server->service->host.admit = admit;
    /* So that it cannot stay in a config file unnoticed, and split the group at the next start. */
    server->is_stopping = options.secedes;
    if (options.secedes)
        logger_write(LOGGER_WARNING, "This node is now the only member of a new group. Start it "
                                     "again without raft-recover");
    return true;
}
