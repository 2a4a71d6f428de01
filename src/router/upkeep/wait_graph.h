/* Who waits for whom, over all partitions, and which transactions to abort for its cycles. */
#pragma once

#include "base/buffer.h"
#include "server/partition/protocol.h"

/* A transaction; or with id 0, a command outside any, by its partition and ticket. */
struct owner {
    uint64_t id;
    uint64_t partition;
    uint64_t ticket;
};

/* One statement waits for one owner. */
struct wait_edge {
    struct owner waiter;
    struct owner blocker;
    uint64_t partition;
    uint64_t ticket;
    uint64_t birth;
    uint64_t rank; /* enum waiter_rank */
};

/* Zeroed, it is empty. */
struct wait_graph {
    struct wait_edge *edges;
    size_t count;
    size_t capacity;
};

void wait_graph_free(struct wait_graph *graph);

/* Adds a partition's reply to WAITS. */
void wait_graph_add(struct wait_graph *graph, size_t partition, struct bytes waits);

/* Keeps only the edges that `other` has too. */
void wait_graph_intersect(struct wait_graph *graph, struct wait_graph *other);

/* Finds a shortest cycle, and takes its victim out of the graph: the youngest transaction, or if
 * all are implicit, the youngest of those. `cycle` gets the ids, as varints. False if there is
 * none. */
bool wait_graph_take_victim(struct wait_graph *graph, struct wait_edge *victim,
                            struct buffer *cycle);

bool wait_graph_has_cycle(struct wait_graph *graph);
