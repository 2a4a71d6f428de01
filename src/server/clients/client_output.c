/* From a session's replies to its socket. No reply leaves before the commits that it reveals are
 * durable, nor in a group before the lead that it rests on is confirmed. */
#include "server/clients/client.h"
#include "server/clients/client_limits.h"
#include "server/clients/tunnel.h"

#include <event2/event.h>

enum { GATHERING_MILLISECONDS = 10 };

void client_take_output(struct client *client) {
    if (client->state != CLIENT_OPEN)
        return;
    client_schedule_flush(client);
    if (client->session.reply.overflowed)
        client_enforce_output_limit(client);
    else if (!client_is_blocked(client) && (client_unrun(client) > 0 || client->input.has_ended))
        membership_move(&client->work, &client->server->clients.runnable);
    client_enforce_memory_limit(client);
}

/* A client that never stops writing always reveals something that is not yet durable. So its output
 * is released up to a mark, which is moved on each time that the log reaches it. */
static void release(struct client *client, uint64_t durable) {
    struct client_output *output = &client->output;
    size_t size = client->session.reply.buffer.size;
    uint64_t confirmed = client->server->clients.confirmed;
    if (client->session.reveals <= durable && client->fence.round <= confirmed)
        output->released = size;
    else if (output->held_reveals <= durable && output->held_round <= confirmed)
        output->released = output->held;
    if (output->released >= output->held) {
        output->held = size;
        output->held_reveals = client->session.reveals;
        output->held_round = client->fence.round;
    }
}

static void send_released(struct client *client) {
    struct server *server = client->server;
    struct client_output *output = &client->output;
    struct bytes ready = {client->session.reply.buffer.data + output->sent,
                          output->released - output->sent};
    ssize_t count = client->channel ? channel_write(client->channel, ready)
                                    : transport_write(&client->transport, ready);
    if (count == TRANSPORT_BROKEN) {
        client_kill(client);
        return;
    }
    if (count > 0) {
        output->sent += (size_t)count;
        client->active_at = server->engine->steady;
        server->stats.writes++;
        server->stats.output_bytes += (size_t)count;
    }
    if (output->sent < output->released) {
        output->is_congested = true;
        event_add(&client->writable, NULL);
    }
}

static void drop_sent(struct client *client) {
    struct client_output *output = &client->output;
    struct buffer *buffer = &client->session.reply.buffer;
    if (output->sent < client_unsent(client))
        return;
    if (output->sent == buffer->size)
        buffer_reset(buffer);
    else
        buffer_consume(buffer, output->sent);
    output->released -= output->sent;
    output->held -= output->sent;
    output->sent = 0;
}

/* Most waits for a lock are short, and a client that pipelined BEGIN with the command that waits
 * can do nothing until it has both replies. One write for the two saves each side a wake-up. */
static bool gathers(struct client *client) {
    struct client_output *output = &client->output;
    if (client->state != CLIENT_OPEN || client_unsent(client) == 0 ||
        !session_waits_for_lock_in_txn(&client->session)) {
        output->gathers_until = 0;
        return false;
    }
    if (output->gathers_until != 0)
        return false;
    output->gathers_until = client->server->engine->steady + GATHERING_MILLISECONDS;
    return true;
}

static void flush(struct client *client, uint64_t durable) {
    struct client_output *output = &client->output;
    struct reply *reply = &client->session.reply;
    if (gathers(client)) {
        membership_move(&client->flush, &client->server->clients.gathering);
        return;
    }
    if (client->state != CLIENT_DEAD && !reply->overflowed) {
        release(client, durable);
        if (output->sent < output->released && !output->is_congested)
            send_released(client);
        drop_sent(client);
    }
    if (!client->has_session && (client->state == CLIENT_DEAD || client_unsent(client) == 0)) {
        client_free(client);
        return;
    }
    bool is_held = output->released < reply->buffer.size;
    if (client->session.attached && !is_held && !session_is_suspended(&client->session))
        sync_pacing_note_open_txn(&client->server->clients.pacing, &client->pace);
    membership_move(&client->flush, is_held ? &client->server->clients.held : NULL);
    client_enforce_output_limit(client);
}

void client_flush(struct client *client) {
    const struct log *log = client->server->log;
    if (client_unsent(client) == 0)
        return;
    client->output.is_congested = false;
    flush(client, log ? log->durable : UINT64_MAX);
}

int64_t clients_idle_time(const struct server *server) {
    const struct client *oldest =
        CHAIN_ITEM(server->clients.gathering.first, struct client, flush.link);
    if (!oldest)
        return -1;
    int64_t left = oldest->output.gathers_until - server->engine->steady;
    return left > 0 ? left : 0;
}

void clients_confirm(struct clients *clients, uint64_t confirmed) {
    CHAIN_EACH (client, &clients->held, struct client, flush.link)
        if (client->output.held_round > clients->confirmed &&
            client->output.held_round <= confirmed)
            client_schedule_flush(client);
    clients->confirmed = confirmed;
}

void clients_flush(struct server *server) {
    struct clients *clients = &server->clients;
    uint64_t durable = server->log ? server->log->durable : UINT64_MAX;
    if (durable != clients->durable) {
        clients->durable = durable;
        if (server->log)
            server->engine->recent.durable = durable;
        sync_pacing_note_sync(&clients->pacing);
        CHAIN_EACH (client, &clients->held, struct client, flush.link) {
            if (client->output.held_reveals > durable)
                continue;
            sync_pacing_note_release(&clients->pacing, &client->pace);
            client_schedule_flush(client);
        }
    }
    if (server->log && server->log->confirmed != clients->confirmed)
        clients_confirm(clients, server->log->confirmed);
    while (clients_idle_time(server) == 0)
        client_schedule_flush(CHAIN_ITEM(clients->gathering.first, struct client, flush.link));
    CHAIN_EACH (client, &clients->unflushed, struct client, flush.link)
        flush(client, durable);
    if (clients->tunnels.first)
        tunnels_flush(server);
    clients_enforce_memory_limit(server);
}
