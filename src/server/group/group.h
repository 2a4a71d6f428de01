/* A server as a node of a group. Without libraft, group_absent.c stands in for group*.c. */
#pragma once

#include "cluster/node/cluster.h"
#include "server/state/server_state.h"

/* Makes raft's log the server's, and adds the commands of a group. The engine is started whenever
 * the node leads. False, with the cause logged, if the server must not start. `config` is a copy of
 * the server's. */
bool group_open(struct server *server, const struct config *config);

/* Each returns false, with nothing written, for a single server. */
bool group_write_info(const struct server *server, struct buffer *text);
bool group_reply_role(struct call *call);

/* Whether the server is in a group and does not lead it. */
bool group_is_follower(const struct server *server);

/* False only for a follower that has not caught up, or holds what the group has not committed. */
bool group_has_sound_data(const struct server *server);

/* False for a single server. */
bool group_roster(const struct server *server, struct roster *roster);

/* For a server that has a roster. */
struct cluster_health group_health(const struct server *server);

/* The round that `log.confirmed` must reach before what is read now may be shown. 0 if the server
 * does not lead a group. */
uint64_t group_fence(struct server *server);

/* For a node of a group, when a command has replied: settles what the reply waits for. */
void group_fence_reply(struct server *server, const struct call *call);
