/* A partition as a router knows it: where to find its leader, and the one connection to that.
 *
 *   ready     connected, and heard from lately
 *   silent    connected, but nothing more is sent; a group's other nodes are asked who leads
 *   resigned  the same, once it has ceased to lead, while its last replies come in
 *   absent    not connected. Silence for partition-timeout ends the connection too */
#pragma once

#include "router/links/connection.h"
#include "router/links/router_state.h"

/* Woken when the partition has been heard from, or its state has changed. */
struct remote_watcher {
    struct membership place;
    void (*wake)(struct remote_watcher *watcher);
};

struct remote {
    struct router *router;
    struct link link;
    struct bytes name;
    struct bytes addresses; /* with spaces between */
    size_t number;          /* once there is a map */
    bool is_outsider;
    bool is_on_trial; /* it has yet to get a slot, and need not be a partition */
    bool is_retired;  /* it has left, and is soon disconnected for good */
    int64_t retired_at;

    struct connection *connection; /* open, or NULL */
    struct connection *candidate;
    size_t next_address;
    struct address leader_hint;
    char run_id[RUN_ID_SIZE];
    bool is_silent;
    bool has_resigned;
    int64_t resigned_at;
    bool is_pinged;
    int64_t pinged_at;
    bool is_suspect;    /* the latest attempt found the wrong server, or was turned away for good */
    bool is_given_up;   /* has been out of reach for partition-timeout */
    size_t failures;    /* since it was last connected */
    int64_t heard_at;   /* as of the end of its last connection */
    struct table wires; /* see router/links/wire.h */
    struct wire *notes; /* for requests whose replies do not matter; NULL until needed */
    struct buffer debts; /* such requests that wait for a connection */
    struct chain watchers;
    struct remote_watcher *janitor; /* is also woken by a nudge, and by each tick */
};

/* The parts of the reply to HELLO. */
struct hello {
    struct bytes run_id;
    struct bytes name; /* empty if it is no partition */
    struct bytes map;
    bool holds_anything;
    struct bytes objection;
    size_t number;
};

struct hello hello_of(struct bytes reply);

/* Adds it to the router's, and begins to connect. */
struct remote *remote_new(struct router *router, struct bytes name, struct bytes addresses);

/* Moves it between the router's remotes and its outsiders. */
void remote_set_outside(struct remote *remote, bool is_outsider);

/* It stays in memory, as errands may still point to it. */
void remote_retire(struct remote *remote);

/* Hanging up at once would leave in doubt the writes that it is about to refuse. */
void remote_note_resignation(struct remote *remote);

/* All its wires are lost. */
void remote_disconnect(struct remote *remote, struct bytes why);
void remote_free(struct remote *remote);

/* NULL if there is none of that name. */
struct remote *remote_find(const struct router *router, struct bytes name);

/* One that is ready, if any is; each in its turn. There is a map. */
struct remote *remote_any(struct router *router);

static inline bool remote_is_ready(const struct remote *remote) {
    return remote->connection && !remote->is_silent && !remote->has_resigned;
}

static inline int64_t remote_heard_at(const struct remote *remote) {
    return remote->connection ? remote->connection->heard_at : remote->heard_at;
}

/* Ready, and heard from just now. A write that goes to a partition which has stopped leaves its
 * client in doubt, so one that finds the partition stale first asks for a sign of life. */
static inline bool remote_is_fresh(const struct remote *remote) {
    enum { FRESH_MILLISECONDS = 1 };
    return remote_is_ready(remote) &&
           router_now(remote->router) - remote->connection->heard_at <= FRESH_MILLISECONDS;
}

/* Does nothing unless it is connected. */
void remote_ping(struct remote *remote);

/* Sends a request whose reply does not matter. If there is no connection, the first drops it, and
 * the second makes it the first thing on the next. */
void remote_note(struct remote *remote, size_t argc, const struct bytes *argv);
void remote_owe(struct remote *remote, size_t argc, const struct bytes *argv);

enum { TICK_MILLISECONDS = 100 };

void remote_tick(struct remote *remote);
void remote_flush(struct remote *remote);
