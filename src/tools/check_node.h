/* The directory of a group's node, for txspace-check. */
#pragma once

#include "cluster/storage/identity.h"

struct checked_node {
    struct identity identity;
    int earlier_format; /* 0 unless it was read from a migrated copy */
    uint64_t last_index;
    uint64_t last_term;
};

/* As survey_directory, for a node's folder. The records are those of the snapshot and of all whole
 * batches in the log, committed or not: what raft-recover would keep. A folder of an earlier
 * format is read from a migrated copy, in TMPDIR. */
void survey_node(struct survey *survey, struct checked_node *node, struct directory *directory,
                 record_visitor *visit, void *context);

void print_node(const struct checked_node *node);
