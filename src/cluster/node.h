/* One raft server with its directory, its connections and the libuv loop that they run on. */
#pragma once

#include "cluster/guard.h"
#include "cluster/transport.h"

struct node {
    struct directory *home;
    struct peers peers;
    struct bytes secret;
    uv_loop_t loop;
    bool has_loop;
    struct transport transport;
    struct guard guard;
    struct raft raft;
    bool has_raft;
    bool is_stirred; /* the loop may have work that its descriptor will not announce */
};

/* The node is zeroed, and must not move. Loads the latest snapshot into `fsm`, and starts raft.
 * False, with the cause logged, if the server must not start. Close it either way. */
bool node_open(struct node *node, struct raft_fsm *fsm, struct engine *engine,
               const struct cluster_options *options);
void node_close(struct node *node);

/* Does what is ready, and does not wait. */
void node_run(struct node *node);

/* Call it before anything that makes raft or the transport act, outside node_run. */
void node_stir(struct node *node);

/* Milliseconds until node_run is due, if the loop's descriptor stays quiet. */
int64_t node_idle_time(struct node *node);

/* Steady milliseconds. */
static inline int64_t node_now(const struct node *node) {
    return (int64_t)uv_now(&node->loop);
}
