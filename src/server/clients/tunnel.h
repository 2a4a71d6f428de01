/* A router's connection to this server, which carries channels (net/packets.h).
 *
 * Each channel is a client like any other, with a session of its own but no socket. So a command
 * that waits holds up only its channel, and each reply is held for the log as usual. The client of
 * the connection itself, the carrier, only moves packets. */
#pragma once

#include "net/packets.h"
#include "server/clients/client.h"

struct tunnel {
    struct client *carrier;
    struct link link;
    struct table channels;
    struct chain active;  /* channels that have had input or output in this turn */
    struct chain stalled; /* those whose output waits for room */
    int64_t silent_seconds;
    int64_t patience;       /* the seconds of silence after which the router is taken for dead */
    struct bytes user_line; /* with `user`, the latest that a channel has logged in as */
    struct acl_user *user;
};

struct channel {
    uint64_t number;
    struct tunnel *tunnel; /* NULL once that has closed */
    struct client *client;
    struct membership place; /* active or stalled */
    struct buffer backlog;   /* input that came while its own script was busy */
    bool is_own;             /* it does the router's own work, and no limit on clients ends it */
    bool is_closed;          /* by the router; a channel that ends otherwise is lost */

    /* See server/partition/protocol.h. */
    uint64_t epoch;
    bool is_admitted;
    bool has_put_off_branch; /* USE was to open one, and has been refused */
    int64_t late_since;      /* steady; from LATE, for the next request */
    struct txn *visited;
    bool has_sought_script;
    bool uses_txn;
    bool has_own_error;    /* see STEP_HAS_OWN_ERROR */
    struct txn *set_aside; /* the attached transaction, while it uses another */
};

/* From now on the client's input is packets. */
void tunnel_open(struct client *carrier, int64_t patience);

/* Returns the bytes used. */
size_t tunnel_take(struct tunnel *tunnel, struct bytes input);

/* As the carrier's session ends. */
void tunnel_close(struct tunnel *tunnel);

/* After the clients have been flushed. */
void tunnels_flush(struct server *server);

/* Once a second. */
void tunnels_sweep(struct server *server);

/* As transport_write. */
ssize_t channel_write(struct channel *channel, struct bytes bytes);

/* Puts the attached transaction back in place of the one that the channel has used. */
void channel_stop_using(struct channel *channel);

/* Lets others have the transaction that it has visited. */
void channel_end_visit(struct channel *channel);

/* The first comes before its session is closed, and the second as its client is freed. */
void channel_end(struct channel *channel);
void channel_free(struct channel *channel);
