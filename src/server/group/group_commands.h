/* The commands that only a node of a group has. */
#pragma once

#include "cluster/cluster.h"
#include "server/state/server_state.h"

extern const struct command group_commands[];
extern const struct command sentinel_commands[];

/* Replies READONLY, and says where the leader is. */
void group_redirect(struct call *call);
