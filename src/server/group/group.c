#include "server/group/group.h"

#include "cluster/hosts.h"
#include "cluster/runtime.h"
#include "server/clients/client.h"
#include "server/group/group_commands.h"
#include "service/pubsub.h"

#include <event2/event.h>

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
        if ((client->session.reveals > server->log->durable ||
             client->fence.round > server->log->confirmed) &&
            client->output.released < client->session.reply.buffer.size)
            client_kill(client);
}

static bool is_to_sentinel(const struct session *session, enum subscription_kind kind,
                           struct bytes name) {
    (void)session;
    return kind == SUBSCRIBED_CHANNEL && group_is_sentinel_channel(name);
}

static bool listens_to_leader(const struct session *session) {
    enum { MOST_SENTINEL_CHANNELS = 64 };
    return pubsub_session_count(session, SUBSCRIBED_CHANNEL) > MOST_SENTINEL_CHANNELS ||
           !pubsub_each_subscription(session, is_to_sentinel);
}

/* A message may tell what its publisher has read, so it waits as a read does. */
static void on_output(void *context, struct session *session) {
    struct server *server = context;
    struct client *client = client_of(session);
    if (session->subscriber && server->cluster && cluster_is_serving(server->cluster) &&
        listens_to_leader(session))
        client->fence.round = cluster_fence(server->cluster);
    client_take_output(client);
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

struct switch_notice {
    const char *name;
    const struct endpoint *before;
    const struct endpoint *now;
    struct buffer text;
};

static struct bytes word_switch(void *context, struct session *session) {
    struct switch_notice *notice = context;
    struct address before = group_address_for(notice->before, session);
    struct address now = group_address_for(notice->now, session);
    notice->text.size = 0;
    buffer_printf(&notice->text, "%s %s %d %s %d", notice->name, before.host, before.port, now.host,
                  now.port);
    return buffer_bytes(&notice->text);
}

static void on_new_leader(void *context, const struct endpoint *before,
                          const struct endpoint *now) {
    struct server *server = context;
    struct switch_notice notice = {server->config.raft.name, before ? before : now, now};
    pubsub_publish_to_each(server->service, BYTES("+switch-master"), word_switch, &notice);
    buffer_free(&notice.text);
}

static void on_wake(void *server) {
    server_read_clocks(server);
}

static void on_long_run(void *context) {
    const struct server *server = context;
    cluster_keep_alive(server->cluster);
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
        for (size_t i = 0; i + 1 < options->peer_count; i++) {
            if (address_equal(&options->peers[i], &options->peers[options->peer_count - 1])) {
                logger_write(LOGGER_WARNING, "Cannot start: raft-peers names %s twice",
                             options->peers[i].text);
                return false;
            }
        }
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
    options->may_found = raft->bootstrap;
    options->secedes = raft->recover;
    options->election_timeout = (unsigned)raft->election_timeout;
    if (!read_peers(options, raft->peers))
        return false;
    if (*raft->client_address)
        return read_address(&options->clients.address, "raft-client-address",
                            bytes_of(raft->client_address));
    int port = (int)(config->port ? config->port : config->tls.port);
    options->clients = (struct endpoint){
        hosts_client_address(&options->address, config->bind, port), (int)config->tls.port};
    return true;
}

static struct cluster *open_node(struct server *server, const struct config *config,
                                 const struct cluster_options *options) {
    struct links_options network = {
        .events = server->events,
        .secret = bytes_of(config->raft.secret),
        .bind = config->raft.bind,
        .client_bind = config->bind,
        .address = options->address,
        .election_timeout = options->election_timeout,
        .on_wake = on_wake,
        .context = server,
    };
    return runtime_open(server->engine, config->dir, options, &network);
}

static void warn_of_second_founding(struct cluster *cluster,
                                    const struct cluster_options *options) {
    struct roster roster;
    cluster_roster(cluster, &roster);
    if (roster.group && roster.count > 1 && options->may_found)
        logger_write(LOGGER_NOTICE, "This node has its group. Set 'raft-bootstrap no' on every "
                                    "node, so that none founds another if it loses its directory");
}

bool group_open(struct server *server, const struct config *config) {
    struct cluster_options options = {
        .host = {server, on_doubt, on_resign, on_relief, on_new_leader}, .tuning = CLUSTER_TUNING};
    /* CONFIG GET must not let a client become a peer. */
    explicit_bzero(server->config.raft.secret, strlen(server->config.raft.secret));
    registry_add(server->service->registry, "cluster", group_commands);
    registry_add(server->service->registry, "sentinel", sentinel_commands);
    if (read_options(&options, config))
        server->cluster = open_node(server, config, &options);
    explicit_bzero(config->raft.secret, strlen(config->raft.secret));
    if (!server->cluster)
        return false;
    server->log = cluster_log(server->cluster);
    server->service->host.admit = group_admit;
    server->service->host.on_output = on_output;
    server->service->host.on_long_run = on_long_run;
    /* So that it cannot stay in a config file unnoticed, and split the group at the next start. */
    server->is_stopping = options.secedes;
    if (options.secedes)
        logger_write(LOGGER_WARNING, "This node is now the only member of a new group. Start it "
                                     "again without raft-recover");
    else
        warn_of_second_founding(server->cluster, &options);
    return true;
}
