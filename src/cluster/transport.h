/* libraft's connections. It gets one only after both ends have proved the secret and welcomed each
 * other. A greeting is the same handshake for its own sake, after which the caller hangs up. */
#pragma once

#include "base/chain.h"
#include "cluster/peers.h"

#include <raft/uv.h>

struct transport {
    struct raft_uv_transport base;
    uv_loop_t *loop;
    struct peers *peers;
    const struct raft_configuration *members;
    struct bytes secret;
    unsigned patience; /* milliseconds for a handshake, and for sent data to be acknowledged */
    uv_tcp_t listener;
    uv_timer_t sweeper;
    struct chain meetings; /* handshakes in progress, oldest first */
    size_t visitors;       /* those of them that others began */
    size_t unfinished;     /* handles and look-ups that libuv has yet to give back */
    raft_uv_accept_cb on_accept;
    raft_uv_transport_close_cb on_close;
};

/* Borrows all that it is given. The transport must not move. libraft closes it. */
void transport_init(struct transport *transport, uv_loop_t *loop, struct peers *peers,
                    const struct raft_configuration *members, struct bytes secret,
                    unsigned patience);

/* Does nothing while a greeting to that address is under way. */
void transport_greet(struct transport *transport, const struct address *address);

/* For meeting.c. Without `on_resolved` the look-up is done on return. */
int transport_resolve(struct transport *transport, const struct address *address,
                      uv_getaddrinfo_t *lookup, uv_getaddrinfo_cb on_resolved);

/* For meeting.c: one of `unfinished` has come back. */
void transport_note_finished(struct transport *transport);
