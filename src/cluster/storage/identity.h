/* Who a node is and what it has promised: the file "identity", which is replaced as a whole.
 *
 * Raft is safe only if a member never forgets what it has stored and promised. So a node's id is
 * random and is lost with its directory, and the term and the vote are kept apart from the log,
 * where damage to the log cannot take them along.
 *
 * The file: magic, the format's version (1 byte); then as in base/codec.h the group, id, number of
 * databases, address, term, vote, whether entries were lost, and the charter; and the CRC32C of all
 * that. Formats 1 and 2, which lie beside the files of libraft's libuv layer, have the group, id,
 * a number, the number of databases, the address, a count and so many pairs of numbers. */
#pragma once

#include "cluster/storage/records.h"
#include "log/fault.h"

#define IDENTITY_NAME "identity"
#define NODE_FOLDER "raft"

enum { FIRST_VERSION_WITH_OWN_FILES = 3 };

struct identity {
    uint64_t group; /* 0 for a node that has yet to found or join one */
    uint64_t id;
    uint64_t databases;
    struct address address;
    uint64_t term;
    uint64_t voted_for;
    /* Its log was cut at some damage, and it has not caught up with a leader since. */
    bool has_lost_entries;
    /* A founder's entry 1, which is here so that it changes together with `group`. */
    struct packed_configuration charter;
    uint8_t version; /* only read: the file is written in FORMAT_VERSION */
};

/* Returns 0 or an errno value: EBADMSG for a file that is damaged or of a later format. */
int identity_load(struct identity *identity, struct directory *directory);
const char *identity_problem(int error);

/* A fault is fatal unless it is for want of room. */
bool identity_save(const struct identity *identity, struct directory *directory,
                   struct fault *fault);
