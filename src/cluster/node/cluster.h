/* The commit log of a group of servers: one node, which drives libraft's core. It reaches the world
 * only through a directory and an environment, so whole groups can run in one process.
 *
 * A follower's engine is stopped, and replays what the group has committed. The leader's is
 * started and runs ahead of the group: `log.durable` counts the records that a majority has on
 * disk. The cluster starts, stops and rebuilds the engine itself, from within `log.work`. */
#pragma once

#include "cluster/node/environment.h"
#include "cluster/node/message.h"
#include "cluster/storage/raft_log.h"
#include "log/log.h"

/* Called from `log.work`. */
struct cluster_host {
    void *context;
    /* The records past `log.durable` may or may not survive, and the rounds past `log.confirmed`
     * have failed. Drop every reply that waits for one, with its connection: both counts are about
     * to pass over them. */
    void (*on_doubt)(void *context);
    /* cluster_is_serving has turned false, and the engine is about to be stopped. */
    void (*on_resign)(void *context);
    /* cluster_is_congested has turned false. */
    void (*on_relief)(void *context);
    /* There is a leader other than the last one known. `before` is NULL for the first. */
    void (*on_new_leader)(void *context, const struct endpoint *before, const struct endpoint *now);
};

/* What tests change, to get much done with few bytes. */
struct cluster_tuning {
    struct raft_log_tuning log;
    uint64_t snapshot_floor; /* no snapshot begins by itself for a smaller log */
    uint64_t trailing_size;  /* of the entries that are kept although a snapshot has them */
    size_t slice;            /* of a snapshot or of the log: taken, replayed or sent in one go */
    size_t piece;            /* of a batch, in one entry; at most LARGEST_PIECE */
};

extern const struct cluster_tuning CLUSTER_TUNING;

struct cluster_options {
    struct address address;
    struct endpoint clients;
    /* For a node without a group: whom to call on, and to found one with if it is among them. */
    struct address peers[MAX_MEMBERS];
    size_t peer_count;
    bool may_found;
    unsigned election_timeout; /* milliseconds */
    /* Leave the group, and found a new one alone with all that this node has in its log. */
    bool secedes;
    struct cluster_host host;
    struct cluster_tuning tuning;
};

/* Makes an empty directory that of a node without a group. With a `seed`, the node is a group of
 * one that has the data of that engine. False, with the cause logged, if it fails. */
bool cluster_prepare(struct directory *directory, const struct cluster_options *options,
                     struct environment *environment, int databases, struct engine *seed);

/* Starts the node of a prepared directory. `engine` is new and has its time set. Returns NULL, with
 * the cause logged, if the server must not start. Closing the log hands the leadership over, if
 * that can be done at once. */
struct cluster *cluster_start(struct engine *engine, const struct cluster_options *options,
                              struct directory *directory, struct environment *environment);

/* Frees the node as it is, without a last word or sync, and leaves the environment open. */
void cluster_free(struct cluster *cluster);

struct log *cluster_log(struct cluster *cluster);

/* For the network. None of them touches the engine. */
void cluster_receive(struct cluster *cluster, struct bytes text);
/* With a NULL problem, the address can be reached from now on. */
void cluster_note_link(struct cluster *cluster, const struct address *address, const char *problem);
/* Someone unknown was turned away. */
void cluster_note_stranger(struct cluster *cluster, const char *problem);

/* Keeps the heartbeats going from within a long command. Cheap enough for each millisecond. */
void cluster_keep_alive(struct cluster *cluster);

/* Whether this node leads and its engine is started. */
bool cluster_is_serving(const struct cluster *cluster);

/* Whether the engine holds committed data only, and has caught up since it was last loaded. */
bool cluster_is_readable(const struct cluster *cluster);

/* Whether commits come faster than the group can take them, so that writers should be held up. */
bool cluster_is_congested(const struct cluster *cluster);

/* For a node that is serving. Returns a round that `log.confirmed` reaches only once a majority has
 * confirmed, later than now, that this node leads. What is read now is not stale if its reply waits
 * for that, or for a record that is appended from now on. Reads share rounds. */
uint64_t cluster_fence(struct cluster *cluster);

/* For a node that is serving. Returns a count of records that is durable only once all that is in
 * the log now is committed. */
uint64_t cluster_barrier(struct cluster *cluster);

enum member_role {
    MEMBER_LEADER,
    MEMBER_FOLLOWER,
    MEMBER_LEARNER, /* is catching up, and has no vote yet */
};

static inline const char *member_role_name(enum member_role role) {
    static const char *const names[] = {
        [MEMBER_LEADER] = "leader", [MEMBER_FOLLOWER] = "follower", [MEMBER_LEARNER] = "learner"};
    return names[role];
}

struct member {
    uint64_t id;
    struct address address;
    struct address client_address; /* "" until it has been heard from */
    int tls_port;                  /* see struct endpoint */
    enum member_role role;
    bool is_self;
    bool is_reachable;
    bool is_full;          /* its disk */
    bool has_lost_entries; /* and so does not vote */
    uint64_t index;        /* of the last entry that it is known to have, or 0 */
    uint64_t lag;          /* for a leader: the seconds since it last had all that was committed */
};

/* The group as this node sees it. */
struct roster {
    struct member members[MAX_MEMBERS];
    size_t count;
    size_t quorum;
    const struct member *leader; /* NULL unless one is known, with its client address */
    uint64_t group;              /* 0 without one */
    uint64_t term;
    uint64_t commit_index;
    uint64_t applied_index;
    uint64_t last_index;
    uint64_t last_term;
};

void cluster_roster(struct cluster *cluster, struct roster *roster);

/* The texts are "" while all is well, and last until the node next runs. */
struct cluster_health {
    const char *storage_problem;
    const char *network_problem;
    uint64_t storage_failures; /* in this run; one that lasts counts once */
    uint64_t network_failures;
};

struct cluster_health cluster_health(const struct cluster *cluster);

/* Where clients find the leader, or NULL. A node names itself only while it is serving. */
const struct endpoint *cluster_leader(struct cluster *cluster);

/* These are for a node that is serving. Each returns NULL if the change is under way, or else why
 * it was refused. A change of members is committed once a later barrier is durable. */
const char *cluster_add(struct cluster *cluster, const struct address *address);
const char *cluster_remove(struct cluster *cluster, const struct address *address);
/* With NULL, to the follower that is furthest ahead. */
const char *cluster_hand_over(struct cluster *cluster, const struct address *address);
