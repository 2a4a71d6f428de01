/* What a node's own host name means on this machine. These may block, and are for the start. */
#pragma once

#include "base/buffer.h"
#include "cluster/storage/address.h"

/* Writes the addresses, as `bind` has them, on which others can reach a node by its raft address.
 * They are never more than what its host means here and those of `bind`. */
void hosts_to_listen_on(const struct address *address, const char *bind, struct buffer *hosts);

/* The address for clients: at the host of `raft_address` if the server listens there, and else at
 * one of the hosts in `bind`. */
struct address hosts_client_address(const struct address *raft_address, const char *bind, int port);
