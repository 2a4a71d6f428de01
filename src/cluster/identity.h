/* Who a node is, and whom it has met: the file "identity" beside libraft's own.
 *
 * Raft is safe only if a member never forgets what it has stored and promised, so a node that has
 * lost its directory must not pass for the member that it was. A node that joins has a random id,
 * which is lost with the directory. Founders must know each other's ids in advance, so theirs come
 * from their addresses; each also has a random incarnation, which the others remember.
 *
 * The file: magic with the format's version; then as in base/codec.h the group, id, incarnation,
 * number of databases, address, number of founders met and the id and incarnation of each; and the
 * CRC32C of all that. */
#pragma once

#include "base/file.h"
#include "cluster/cluster.h"

struct acquaintance {
    uint64_t id;
    uint64_t incarnation;
};

struct identity {
    uint64_t group; /* 0 for a node that has yet to join one */
    uint64_t id;
    uint64_t incarnation; /* the id again, unless the node is a founder */
    uint64_t databases;
    struct address address;
    struct acquaintance founders[MAX_MEMBERS];
    size_t founder_count;
    uint8_t version; /* only read: the file is written in FORMAT_VERSION */
};

/* Both return 0 or an errno value: EBADMSG for a file that is damaged or of a later format. */
int identity_load(struct identity *identity, struct directory *directory);
int identity_save(const struct identity *identity, struct directory *directory);
