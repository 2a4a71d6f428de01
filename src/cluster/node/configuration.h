/* Raft's configuration: who the members are. */
#pragma once

#include "cluster/storage/records.h"

#include <raft.h>

/* A founder that was absent at the founding has a seat that counts towards the size of a majority,
 * under an id that no node has. */
static inline bool is_vacant_seat(uint64_t id) {
    return id >= 1 && id <= MAX_MEMBERS;
}

/* Each gives NULL if there is none. */
struct raft_server *configuration_find(const struct raft_configuration *configuration, uint64_t id);
struct raft_server *configuration_at(const struct raft_configuration *configuration,
                                     const char *address);

size_t configuration_voters(const struct raft_configuration *configuration);
bool configuration_is_sole_voter(const struct raft_configuration *configuration, uint64_t id);

/* False, with nothing to close, if it is malformed. */
bool configuration_unpack(struct raft_configuration *configuration, struct bytes packed);

/* Packs servers that have distinct ids and addresses. */
void configuration_pack(const struct raft_server *servers, size_t count,
                        struct packed_configuration *packed);
