/* The inside of a cluster, shared by cluster.c, office.c and members.c. */
#pragma once

#include "cluster/node.h"
#include "cluster/proposer.h"
#include "cluster/replica.h"

/* From any stage but the first, losing raft's leadership leads back to the first. */
enum office {
    OFFICE_NONE,
    OFFICE_ELECTED,      /* waits for an entry of its own, which commits all before it */
    OFFICE_SERVING,      /* the engine is started */
    OFFICE_DRAINING,     /* it is stopped again, and the successor is getting its last records */
    OFFICE_TRANSFERRING, /* the successor has been told to call an election */
};

struct cluster {
    struct log log;
    struct engine *engine;
    struct cluster_options options; /* without its texts */
    struct node node;
    struct replica replica;
    struct proposer proposer;

    enum office office;
    raft_term term;    /* of the office */
    raft_id successor; /* 0 unless a handover was asked for */
    int64_t handover_deadline;
    struct raft_transfer transfer;
    struct address announced_leader;
    bool has_caught_up;

    struct raft_change change;
    bool is_changing;
    int64_t next_round_at; /* of greetings, and of looking at the disk */
    uint64_t free_space;
    bool is_congested;
    uint64_t written_bytes;
    struct buffer failure;
};

static inline bool cluster_is_drained(const struct cluster *cluster) {
    return cluster->proposer.durable == cluster->proposer.records;
}

/* Follows raft into and out of the leadership. Call it after each node_run. */
void office_update(struct cluster *cluster);

/* Greets the other nodes. */
void members_greet(struct cluster *cluster);

/* Gives a vote to a learner that has caught up. For a node that is serving. */
void members_promote(struct cluster *cluster);

/* For a leader: the index of the last entry that a member is known to have. */
raft_index members_progress(const struct cluster *cluster, raft_id id);
