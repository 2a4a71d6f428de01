/* The commands that only a node of a group has. */
#pragma once

#include "cluster/node/cluster.h"
#include "server/state/server_state.h"

extern const struct command group_commands[];
extern const struct command sentinel_commands[];

/* Replies READONLY, and says where the leader is. */
void group_redirect(struct call *call);

/* These give the addresses as the caller needs them, with or without TLS. */
bool group_leader_for(const struct call *call, struct address *leader);
void group_roster_for(const struct call *call, struct roster *roster);
struct address group_address_for(const struct endpoint *endpoint, struct session *session);

/* The `admit` of the service's host. */
bool group_admit(void *context, struct call *call);

/* Whether a name that is subscribed to is one of Sentinel's, which work on every node. */
bool group_is_sentinel_channel(struct bytes name);
