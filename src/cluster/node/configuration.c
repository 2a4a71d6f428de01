#include "cluster/node/configuration.h"

#include <stdlib.h>

struct raft_server *configuration_find(const struct raft_configuration *configuration,
                                       uint64_t id) {
    for (unsigned i = 0; i < configuration->n; i++)
        if (configuration->servers[i].id == id)
            return &configuration->servers[i];
    return NULL;
}

struct raft_server *configuration_at(const struct raft_configuration *configuration,
                                     const char *address) {
    for (unsigned i = 0; i < configuration->n; i++)
        if (strcmp(configuration->servers[i].address, address) == 0)
            return &configuration->servers[i];
    return NULL;
}

size_t configuration_voters(const struct raft_configuration *configuration) {
    size_t voters = 0;
    for (unsigned i = 0; i < configuration->n; i++)
        voters += configuration->servers[i].role == RAFT_VOTER;
    return voters;
}

bool configuration_is_sole_voter(const struct raft_configuration *configuration, uint64_t id) {
    const struct raft_server *server = configuration_find(configuration, id);
    return server && server->role == RAFT_VOTER && configuration_voters(configuration) == 1;
}

/* libraft trusts the count of servers, so it is given zeros to run into. */
bool configuration_unpack(struct raft_configuration *configuration, struct bytes packed) {
    _Alignas(uint64_t) char copy[LARGEST_CONFIGURATION + 32] = {0};
    raft_configuration_init(configuration);
    if (packed.size <= 1 + sizeof(uint64_t) || packed.size > LARGEST_CONFIGURATION)
        return false;
    bytes_put(copy, packed);
    if (raft_configuration_decode(&(struct raft_buffer){copy, packed.size}, configuration) != 0) {
        raft_configuration_init(configuration);
        return false;
    }
    if (configuration->n <= MAX_MEMBERS)
        return true;
    raft_configuration_close(configuration);
    raft_configuration_init(configuration);
    return false;
}

void configuration_pack(const struct raft_server *servers, size_t count,
                        struct packed_configuration *packed) {
    struct raft_configuration configuration = {(struct raft_server *)servers, (unsigned)count};
    struct raft_buffer encoded;
    if (raft_configuration_encode(&configuration, &encoded) != 0)
        abort();
    /* The padding comes uninitialised. */
    size_t size = 1 + sizeof(uint64_t);
    for (size_t i = 0; i < count; i++)
        size += sizeof(uint64_t) + strlen(servers[i].address) + 2;
    memset((char *)encoded.base + size, 0, encoded.len - size);
    (void)packed_configuration_set(packed, (struct bytes){encoded.base, encoded.len});
    raft_free(encoded.base);
}
