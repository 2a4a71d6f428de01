/* A session on a socket.
 *
 * A client ends in three steps, so that anyone may end it at any time: it is marked; its session is
 * closed as soon as no command is running; and it is freed by clients_flush. */
#pragma once

#include "net/sockets.h"
#include "net/transport.h"
#include "server/state/server_state.h"
#include "session/session.h"

#include <event2/event_struct.h>

/* A place in at most one of several queues. */
struct membership {
    struct link link;
    struct chain *queue;
};

/* NULL leaves the present queue. Staying in one keeps the place. */
static inline void membership_move(struct membership *membership, struct chain *queue) {
    if (membership->queue == queue)
        return;
    if (membership->queue)
        chain_remove(membership->queue, &membership->link);
    if (queue)
        chain_append(queue, &membership->link);
    membership->queue = queue;
}

enum client_state {
    CLIENT_OPEN,
    CLIENT_FINISHING, /* runs nothing more, but is still sent what it is owed */
    CLIENT_DEAD,
};

enum reply_mode { REPLY_ON, REPLY_OFF, REPLY_SKIP };

struct client_input {
    struct buffer buffer;
    size_t done; /* the bytes of `buffer` that have been run */
    struct request_progress progress;
    bool has_ended;
};

/* Positions in the session's reply buffer: sent <= released <= held <= its size. */
struct client_output {
    size_t sent;
    size_t released; /* all before it may leave */
    size_t held;     /* all before it may leave once these are durable and confirmed: */
    uint64_t held_reveals;
    uint64_t held_round;
    bool is_congested;     /* the socket is full, and watched for room */
    int64_t gathers_until; /* steady; 0 if none of it has waited for more */
    int64_t soft_limit_at; /* since when it is past the soft limit, or 0 */
};

/* What replies wait for in a group, besides the records that they reveal. */
struct client_fence {
    uint64_t round; /* the replies so far may leave once `log.confirmed` has reached this */
    /* Of the command in hand. */
    bool is_due;
    uint64_t records_before;
    const struct command *diagnosis; /* itself, if it is to wait for nothing; or NULL */
    uint64_t reveals_before;
};

struct client {
    struct session session;
    struct server *server;
    struct transport transport;
    enum client_state state;
    bool has_session;
    enum reply_mode reply_mode;
    struct client_input input;
    struct client_output output;
    struct pace pace;
    struct client_fence fence;
    size_t buffered;         /* input and output bytes, as last counted */
    int64_t active_at;       /* steady milliseconds */
    struct membership work;  /* runnable, paused, saving or ending */
    struct membership flush; /* unflushed, held or gathering */

    struct tunnel *tunnel;   /* NULL unless it is a router's connection */
    struct channel *channel; /* NULL unless it is within one, and has no socket */

    /* See server/clients/proxy.h. */
    struct route *route;
    bool is_held;
    bool waits_elsewhere; /* its command is suspended in a partition */
    int64_t read_at;      /* steady milliseconds */

    struct membership monitor;
    struct link link;
    struct event readable;
    struct event writable;
    int64_t opened_at;
    uint64_t awaited_checkpoint;
    bool is_on_unix_socket;
    bool is_never_evicted;
    bool takes_stale_reads; /* READONLY */
    bool has_used_leader;
    struct bytes name;
    struct bytes library_name;
    struct bytes library_version;
    char address[ADDRESS_TEXT_SIZE];
};

static inline struct client *client_of(struct session *session) {
    return CONTAINER_OF(session, struct client, session);
}

static inline size_t client_unsent(const struct client *client) {
    return client->session.reply.buffer.size - client->output.sent;
}

static inline size_t client_unrun(const struct client *client) {
    return client->input.buffer.size - client->input.done;
}

static inline bool client_must_log_in(const struct client *client) {
    return !client->session.is_authenticated && !acl_is_open(&client->server->service->acl);
}

/* client.c */

struct client *client_open(struct server *server, struct transport transport,
                           bool is_on_unix_socket);

/* The open client of that id, or NULL. */
struct client *clients_find(struct server *server, uint64_t id);

/* Both only mark the client. */
void client_finish(struct client *client);
void client_kill(struct client *client);

/* Suspended, here or in a partition; paused; or in SAVE. */
bool client_is_blocked(const struct client *client);

/* Closes the sessions of marked clients. Not to be called from within a command; within a busy
 * script it does nothing. */
void clients_end_sessions(struct server *server);

/* Its session is closed. */
void client_free(struct client *client);

/* With `sends_replies`, each first gets as much of its output as its socket takes. */
void clients_close_all(struct server *server, bool sends_replies);

/* client_input.c */

/* Reads once, and runs what has come. */
void client_read(struct client *client);

/* Gives a runnable client its turn; the second, each of them. */
void client_run_turn(struct client *client);
void clients_run_backlog(struct server *server);

void clients_unpause(struct server *server);

/* client_output.c */

/* Takes note of output that did not come from running the client's own request. */
void client_take_output(struct client *client);

static inline void client_schedule_flush(struct client *client) {
    membership_move(&client->flush, &client->server->clients.unflushed);
}

/* Writes once to a client that has its session, if it has output that may leave. */
void client_flush(struct client *client);

/* Writes once to each client that has output that may leave, and frees those that have ended. */
void clients_flush(struct server *server);

/* Lets the replies go that wait for that round of their fence, or an earlier one. */
void clients_confirm(struct clients *clients, uint64_t confirmed);

/* Milliseconds until clients_flush has output to send that has waited for more; -1 is never. */
int64_t clients_idle_time(const struct server *server);
