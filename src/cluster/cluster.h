/* The commit log of a group of servers, on libraft.
 *
 * A follower's engine is stopped, and replays what the group has committed. The leader's is
 * started and runs ahead of the group: `log.durable` counts the records that a majority has on
 * disk. The cluster starts, stops and rebuilds the engine itself, from within `log.work`. */
#pragma once

#include "cluster/address.h"
#include "log/log.h"

enum { MAX_MEMBERS = 9 };

/* Called from `log.work`. */
struct cluster_host {
    void *context;
    /* The records past `log.durable` may or may not survive. Drop every reply that reveals one,
     * with its connection: `durable` is about to pass over them. */
    void (*on_doubt)(void *context);
    /* cluster_is_serving has turned false, and the engine is about to be stopped. */
    void (*on_resign)(void *context);
    /* cluster_is_congested has turned false. */
    void (*on_relief)(void *context);
    /* There is a leader other than the last one known. `before` is NULL for the first. */
    void (*on_new_leader)(void *context, const struct address *before, const struct address *now);
};

struct cluster_options {
    const char *directory; /* is made if it is missing */
    struct address address;
    struct address client_address;
    /* At the first start: the founders, if this node is among them, or else members to call on. */
    struct address peers[MAX_MEMBERS];
    size_t peer_count;
    const char *secret;
    unsigned election_timeout; /* milliseconds */
    /* Leave the group, and found a new one alone with all that this node has in its log. */
    bool secedes;
    struct cluster_host host;
};

/* `engine` is new and has its time set. Returns NULL, with the cause logged, if the server must
 * not start. Closing the log hands the leadership over, if that can be done at once. */
struct cluster *cluster_open(struct engine *engine, const struct cluster_options *options);

struct log *cluster_log(struct cluster *cluster);

/* Whether this node leads and its engine is started. */
bool cluster_is_serving(const struct cluster *cluster);

/* Whether the engine holds committed data only, and has caught up since it was last loaded. */
bool cluster_is_readable(const struct cluster *cluster);

/* Whether commits come faster than the group can take them, so that writers should be held up. */
bool cluster_is_congested(const struct cluster *cluster);

/* For a node that is serving. Returns a count of records that becomes durable only once a majority
 * has confirmed, later than now, that this node leads. What is read now is not stale if its reply
 * waits for that. All reads and writes of a turn share one confirmation. */
uint64_t cluster_fence(struct cluster *cluster);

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
    enum member_role role;
    bool is_self;
    bool is_reachable;
    uint64_t index; /* of the last entry that it is known to have, or 0 */
};

/* The group as this node sees it. */
struct roster {
    struct member members[MAX_MEMBERS];
    size_t count;
    size_t quorum;
    const struct member *leader; /* NULL unless one is known, with its client address */
    uint64_t term;
    uint64_t commit_index;
    uint64_t applied_index;
};

void cluster_roster(struct cluster *cluster, struct roster *roster);

/* The leader's client address, or NULL. A node names itself only while it is serving. */
const struct address *cluster_leader(struct cluster *cluster);

/* These are for a node that is serving. Each returns NULL if the change is under way, or else why
 * it was refused. A change of members is committed once a later fence is durable. */
const char *cluster_add(struct cluster *cluster, const struct address *address);
const char *cluster_remove(struct cluster *cluster, const struct address *address);
/* With NULL, to the follower that is furthest ahead. */
const char *cluster_hand_over(struct cluster *cluster, const struct address *address);
