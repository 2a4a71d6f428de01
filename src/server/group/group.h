/* A server as a node of a group. Without libraft, group_absent.c stands in for group*.c. */
#pragma once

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
