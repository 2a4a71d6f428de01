#include "server/clients/tunnel.h"

#include "base/hash.h"
#include "session/dispatch.h"
#include "txn/control/commit.h"
#include "txn/state/partition.h"

enum { MOST_UNSENT = 4 * PACKET_CAPACITY };

static struct bytes name_of_channel(const void *channel) {
    return bytes_of_number(&((const struct channel *)channel)->number);
}

static void send_packet(struct tunnel *tunnel, struct packet packet) {
    packet_write(&tunnel->carrier->session.reply.buffer, packet);
}

void tunnel_open(struct client *carrier, int64_t patience) {
    struct tunnel *tunnel = memory_alloc(sizeof *tunnel);
    *tunnel = (struct tunnel){carrier, .channels.name_of = name_of_channel, .patience = patience};
    chain_append(&carrier->server->clients.tunnels, &tunnel->link);
    carrier->tunnel = tunnel;
    carrier->is_never_evicted = true;
    /* It is to outlast a resignation, so that the last replies of its channels get through. */
    carrier->has_used_leader = false;
}

static void open_channel(struct tunnel *tunnel, uint64_t number, bool is_own) {
    struct server *server = tunnel->carrier->server;
    struct channel *channel = memory_alloc(sizeof *channel);
    struct client *client = client_open(server, (struct transport){.socket = -1}, false);
    *channel = (struct channel){number, tunnel, client, .is_own = is_own};
    client->is_never_evicted = is_own;
    client->channel = channel;
    client->session.is_routed = true;
    memcpy(client->address, tunnel->carrier->address, sizeof client->address);
    acl_log_in(&client->session, tunnel->carrier->session.user);
    table_insert(&tunnel->channels, channel, hash_bytes(name_of_channel(channel)));
    server->clients.channel_count++;
}

static void note_activity(struct channel *channel) {
    if (!channel->place.queue)
        membership_move(&channel->place, &channel->tunnel->active);
}

/* Nothing runs here, so that a busy script can have the tunnel read. */
static void take_data(struct channel *channel, struct bytes data) {
    struct client *client = channel->client;
    bool is_in_use = client == client->server->clients.current || channel->backlog.size > 0;
    buffer_append(is_in_use ? &channel->backlog : &client->input.buffer, data);
    note_activity(channel);
    if (!client_is_blocked(client))
        membership_move(&client->work, &client->server->clients.runnable);
}

static void take_channel_packet(struct channel *channel, struct packet packet) {
    struct client *client = channel->client;
    if (packet.kind == PACKET_DATA) {
        take_data(channel, packet.payload);
    } else if (packet.kind == PACKET_UNBLOCK) {
        session_unblock(&client->session, packet.payload.size > 0);
    } else if (packet.kind == PACKET_CLOSE && packet.payload.size > 0) {
        client_kill(client);
    } else if (packet.kind == PACKET_CLOSE) {
        channel->is_closed = client->input.has_ended = true;
        if (client_is_blocked(client))
            client_kill(client);
        else
            membership_move(&client->work, &client->server->clients.runnable);
    }
}

size_t tunnel_take(struct tunnel *tunnel, struct bytes input) {
    struct bytes rest = input;
    tunnel->silent_seconds = 0;
    for (struct packet packet; packet_read(&rest, &packet);) {
        struct channel *channel = table_get(&tunnel->channels, bytes_of_number(&packet.channel));
        if (packet.kind == PACKET_PING)
            send_packet(tunnel, (struct packet){.kind = PACKET_PING});
        else if (packet.kind == PACKET_OPEN && !channel)
            open_channel(tunnel, packet.channel, packet.payload.size > 0);
        else if (channel && channel->client->state == CLIENT_OPEN)
            take_channel_packet(channel, packet);
    }
    return input.size - rest.size;
}

ssize_t channel_write(struct channel *channel, struct bytes bytes) {
    struct tunnel *tunnel = channel->tunnel;
    if (!tunnel)
        return TRANSPORT_BROKEN;
    size_t unsent = client_unsent(tunnel->carrier);
    size_t room = unsent < MOST_UNSENT ? MOST_UNSENT - unsent : 0;
    membership_move(&channel->place, bytes.size > room ? &tunnel->stalled : &tunnel->active);
    if (room == 0)
        return TRANSPORT_LATER;
    /* Messages leave first, so that they are ahead of the next that their publisher causes. */
    if (channel->client->session.subscriber) {
        struct chain *tunnels = &tunnel->carrier->server->clients.tunnels;
        chain_remove(tunnels, &tunnel->link);
        chain_insert(tunnels, &tunnel->link, tunnels->first);
    }
    bytes.size = bytes.size < room ? bytes.size : room;
    send_packet(tunnel, (struct packet){channel->number, PACKET_DATA, bytes});
    return (ssize_t)bytes.size;
}

static enum channel_wait wait_of(const struct client *client) {
    if (!session_is_suspended(&client->session))
        return WAITS_FOR_LOCK;
    const struct statement *statement = suspension_statement(client->session.suspension);
    if (statement->wait == WAIT_TURN)
        return CHANNEL_RUNS;
    if (statement->wait == WAIT_LOCK || statement->wait == WAIT_MOVE)
        return WAITS_FOR_LOCK;
    return statement->txn->owner.holds.first ? WAITS_FOR_MATCH_WITH_LOCKS : WAITS_FOR_MATCH;
}

static void review(struct channel *channel) {
    struct client *client = channel->client;
    if (channel->backlog.size > 0 && client->state == CLIENT_OPEN) {
        if (client == client->server->clients.current)
            return;
        struct buffer backlog = channel->backlog;
        channel->backlog = (struct buffer){0};
        take_data(channel, buffer_bytes(&backlog));
        buffer_free(&backlog);
    }
    if (client->work.queue == &client->server->clients.runnable)
        return;
    if (client->state == CLIENT_OPEN && client_is_blocked(client) && client_unsent(client) == 0) {
        char wait = (char)wait_of(client);
        if (wait == CHANNEL_RUNS)
            return;
        send_packet(channel->tunnel, (struct packet){channel->number, PACKET_WAITING, {&wait, 1}});
    }
    membership_move(&channel->place, NULL);
}

static void flush(struct tunnel *tunnel) {
    CHAIN_EACH (channel, &tunnel->active, struct channel, place.link)
        review(channel);
    if (!tunnel->carrier->output.is_congested)
        client_flush(tunnel->carrier);
    if (client_unsent(tunnel->carrier) >= MOST_UNSENT)
        return;
    CHAIN_EACH (channel, &tunnel->stalled, struct channel, place.link) {
        membership_move(&channel->place, NULL);
        channel->client->output.is_congested = false;
        client_schedule_flush(channel->client);
    }
}

void tunnels_flush(struct server *server) {
    struct partition *partition = server->engine->partition;
    CHAIN_EACH (tunnel, &server->clients.tunnels, struct tunnel, link) {
        if (partition && partition->has_urgent_chores)
            send_packet(tunnel, (struct packet){.kind = PACKET_NUDGE});
        flush(tunnel);
    }
    if (partition)
        partition->has_urgent_chores = false;
}

void tunnels_sweep(struct server *server) {
    CHAIN_EACH (tunnel, &server->clients.tunnels, struct tunnel, link) {
        if (tunnel->silent_seconds++ <= tunnel->patience)
            continue;
        logger_write(LOGGER_WARNING, "Dropping the router at %s, which has gone silent",
                     tunnel->carrier->address);
        client_kill(tunnel->carrier);
    }
}

static void lose_channel(void *context, void *item) {
    (void)context;
    struct channel *channel = item;
    membership_move(&channel->place, NULL);
    channel->tunnel = NULL;
    client_kill(channel->client);
}

void tunnel_close(struct tunnel *tunnel) {
    table_each(&tunnel->channels, lose_channel, NULL);
    table_clear(&tunnel->channels, NULL);
    chain_remove(&tunnel->carrier->server->clients.tunnels, &tunnel->link);
    tunnel->carrier->tunnel = NULL;
    bytes_free(tunnel->user_line);
    if (tunnel->user)
        acl_user_release(tunnel->user);
    memory_free(tunnel);
}

void channel_stop_using(struct channel *channel) {
    struct session *session = &channel->client->session;
    if (channel->uses_txn) {
        session_detach(session);
        session->attached = channel->set_aside;
    }
    channel->uses_txn = false;
    session->backdated_to = 0;
}

void channel_end_visit(struct channel *channel) {
    struct txn *txn = channel->visited;
    if (!txn)
        return;
    if (txn->span) {
        txn->span->visitor = NULL;
        txn_renew(txn);
    }
    txn_release(txn);
    channel->visited = NULL;
}

static void abort_as_lost(struct txn *txn) {
    if (txn && txn_is_working(txn))
        commit_abort(txn, ABORT_PARTITION);
}

/* A visit that is cut short may have left half a command in the branches. */
void channel_end(struct channel *channel) {
    channel_stop_using(channel);
    abort_as_lost(channel->visited);
    channel_end_visit(channel);
    if (!channel->is_closed)
        abort_as_lost(channel->client->session.attached);
}

void channel_free(struct channel *channel) {
    struct tunnel *tunnel = channel->tunnel;
    if (tunnel) {
        membership_move(&channel->place, NULL);
        table_remove(&tunnel->channels, channel, hash_bytes(name_of_channel(channel)));
        if (!channel->is_closed)
            send_packet(tunnel, (struct packet){channel->number, PACKET_CLOSE});
    }
    channel->client->server->clients.channel_count--;
    buffer_free(&channel->backlog);
    memory_free(channel);
}
