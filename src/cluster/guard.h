/* Stands between libraft 0.22 and its I/O, and steers it clear of cases that it gets wrong. Each is
 * named in guard.c. All that happens to a message is what a network or a more cautious sender could
 * have done to it: it is dropped, cut in two, or made to claim less. */
#pragma once

#include <raft.h>

struct guard {
    struct raft_io io;    /* for raft_uv_init and raft_init */
    struct raft_io inner; /* the functions that raft_uv_init put there */
    struct raft *raft;
    raft_io_recv_cb deliver;
    raft_term stored_term;

    /* One snapshot at a time is on its way to a member. Each pointer is NULL outside its step. */
    struct raft_io_snapshot_get *load_request;
    struct raft_io_snapshot_get load;
    struct shipment *shipment;
};

/* Call it between raft_uv_init and raft_init. The guard must not move. */
void guard_install(struct guard *guard, struct raft *raft);

/* For the fsm: `snapshot_get`, for a snapshot that is not to be sent. */
int guard_read_snapshot(struct raft_io *io, struct raft_io_snapshot_get *request,
                        raft_io_snapshot_get_cb done);

/* For the fsm: whether raft would record a snapshot of the present commit index correctly. */
bool guard_allows_snapshot(const struct raft *raft);
