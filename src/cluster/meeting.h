/* One handshake on one connection, for transport.c. A meeting frees itself when it ends. */
#pragma once

#include "cluster/transport.h"

enum meeting_stage {
    MEETING_RESOLVING,
    MEETING_CONNECTING,
    MEETING_AWAITING_CHALLENGE,
    MEETING_AWAITING_LISTENER,
    MEETING_AWAITING_CALLER,
    MEETING_OVER,
};

struct meeting {
    struct transport *transport;
    struct link link;
    enum meeting_stage stage;
    uint64_t deadline;
    struct address address;          /* that was called; "" for a visitor */
    raft_id callee;                  /* 0 unless raft asked for the connection */
    struct raft_uv_connect *request; /* likewise */
    uv_getaddrinfo_t lookup;
    uv_connect_t connecting;
    uv_tcp_t *socket;
    char sent[HANDSHAKE_FRAME_SIZE];
    char received[HANDSHAKE_FRAME_SIZE];
    size_t received_size;
};

/* `request`, if any, gets its callback later, whatever happens. False if nothing was begun. */
bool meeting_call(struct transport *transport, const struct address *address, raft_id callee,
                  struct raft_uv_connect *request);

/* Takes the connection that waits at the transport's listener. */
void meeting_accept(struct transport *transport);

void meeting_abandon(struct meeting *meeting);
