/* The inside of a node. Times are the environment's, in milliseconds.
 *
 * Messages may arrive in the midst of a command, so what handles them leaves the engine alone.
 * Whatever follows for the engine is done in `log.work`. */
#pragma once

#include "base/chain.h"
#include "cluster/node/cluster.h"
#include "cluster/storage/snapshot_store.h"

#include <raft.h>

enum { PROBLEM_SIZE = ADDRESS_SIZE + 256 };

/* Another node, member or not. */
struct peer {
    struct address address;
    uint64_t id; /* 0 until it has been heard from */
    uint64_t group;
    struct card card;
    bool is_welcome;
    int64_t heard_at;
    char link_problem[PROBLEM_SIZE]; /* each is "" for none */
    char card_problem[PROBLEM_SIZE];
    int64_t link_logged_at;

    /* For a leader. */
    uint64_t round;       /* the latest that it has confirmed */
    int64_t fetched_at;   /* when it last asked for a piece of the snapshot, or 0 */
    int64_t caught_up_at; /* when it last had all that was committed */
    bool lacks_entries;   /* that it had acknowledged */
    uint64_t last_index;  /* what it has, then */
    int64_t resent_at;
    uint64_t resent_after;
};

/* The leader of the current term, as a follower knows it. */
struct known_leader {
    uint64_t id;
    uint64_t term;
    int64_t heard_at;
    uint64_t first_last_index; /* where its log ended when it was first heard in this run */
};

struct read_rounds {
    uint64_t asked;
    uint64_t sent;
    uint64_t confirmed;
    int64_t repeat_at; /* of the round under way */
};

struct proposer {
    struct buffer batch;
    bool is_batch_wanted; /* even if it is empty */
    struct buffer payload;
    struct chain proposals; /* the batches that the core has, and has not committed */
    uint64_t proposed_bytes;
    uint64_t last_index; /* of the latest batch */
    uint64_t records;    /* counted as `engine.records` is */
    uint64_t durable;
    struct sync_stats stats;
};

/* The snapshot, followed by the entries up to `applied_index`, is what a follower's engine has. */
struct replica {
    uint64_t applied_index;
    struct buffer partial; /* the pieces so far of a batch that takes several entries */
    uint64_t own_term; /* in which the engine is started, and has all that gets committed; or 0 */
    bool is_loading;   /* the snapshot, from `loader` */
    struct frame_reader loader;
    uint64_t loaded_records;
    uint64_t
        readable_from; /* the index at which it has caught up; UINT64_MAX until that is known */
};

/* A snapshot that this node takes. */
struct own_snapshot {
    bool is_active;
    bool is_forced;          /* the one on disk is damaged */
    struct snapshot *source; /* NULL once all of it has been taken */
    bool was_asked_for;
    struct snapshot_metadata metadata;
    uint64_t changes;
    uint64_t paced_position; /* the log's, at the latest slice */
    int64_t began_at;
    int64_t retry_at;
    int64_t retry_delay;
    struct buffer problem;
    struct checkpoint_stats stats;
};

/* A snapshot that this node gets from the leader. */
struct fetch {
    bool has_offer; /* that has yet to be looked at */
    uint64_t offered_by;
    struct snapshot_metadata offer;
    int64_t heard_at; /* of the latest offer or piece */

    bool is_active;
    uint64_t source;
    struct snapshot_metadata metadata;
    struct log_cursor cursor; /* in the source's file */
    int64_t ask_at;
    int64_t retry_at;
};

/* From any stage but the first, losing Raft's leadership leads back to the first. */
enum office {
    OFFICE_NONE,
    OFFICE_ELECTED,      /* waits for an entry of its own, which commits all before it */
    OFFICE_SERVING,      /* the engine is started */
    OFFICE_DRAINING,     /* it is stopped again, and the successor is getting its last records */
    OFFICE_TRANSFERRING, /* the successor has been told to call an election */
};

struct health {
    struct buffer storage_problem; /* empty while there is none */
    uint64_t storage_failures;
    uint64_t network_failures;
    struct fault snapshot_fault; /* of the latest that was taken or fetched */
    struct fault identity_fault; /* while it is set, the file is out of date and the node is mute */
    char stranger_problem[PROBLEM_SIZE];
    int64_t stranger_at;
};

struct cluster {
    struct log log;
    struct engine *engine;
    struct environment *environment;
    struct cluster_options options;
    int64_t now;
    bool is_stirred; /* a message, or the like, awaits `log.work` */

    struct identity identity;
    struct raft_log raft_log;
    struct snapshot_store snapshots;

    struct raft raft;
    bool has_raft;
    int64_t ticked_at;
    int64_t attended_at; /* when the node last did its rounds */
    struct known_leader leader;
    struct read_rounds rounds;
    struct buffer body; /* of the message that is being made */

    struct peer peers[4 * MAX_MEMBERS]; /* the latest at each address; the oldest make way */
    size_t peer_count;
    int64_t greet_at;
    enum room greeted_room;
    uint64_t founders;    /* see struct card */
    int64_t may_found_at; /* without all founders; 0 while there is no majority of them */

    struct proposer proposer;
    struct replica replica;
    struct own_snapshot own_snapshot;
    struct fetch fetch;

    enum office office;
    uint64_t term;      /* of the office */
    uint64_t successor; /* 0 unless a handover was asked for */
    int64_t handover_deadline;
    int64_t next_abdication_at;
    struct endpoint announced_leader;
    bool is_congested;
    bool others_lack_room;
    int64_t next_space_check_at;

    struct health health;
    struct buffer refusal;
    struct buffer failure;
};

static inline void cluster_read_clock(struct cluster *cluster) {
    cluster->now = cluster->environment->microseconds(cluster->environment) / 1000;
}

static inline uint64_t cluster_last_index(const struct cluster *cluster) {
    return raft_log_last_index(&cluster->raft_log);
}

/* Whether the core leads in that term. */
static inline bool cluster_leads_in(const struct cluster *cluster, uint64_t term) {
    return cluster->raft.state == RAFT_LEADER && cluster->raft.current_term == term;
}

/* Whether no reply waits for the group. */
static inline bool cluster_is_drained(const struct cluster *cluster) {
    return cluster->proposer.durable == cluster->proposer.records &&
           cluster->rounds.confirmed == cluster->rounds.asked;
}
