#include "router/upkeep/wait_graph.h"

#include "base/memory.h"

#include <stdlib.h>

static const size_t none = SIZE_MAX;

void wait_graph_free(struct wait_graph *graph) {
    memory_free(graph->edges);
    *graph = (struct wait_graph){0};
}

static struct owner decode_owner(struct decoder *input, size_t partition) {
    uint64_t id = decode_varint(input);
    return id != 0 ? (struct owner){id} : (struct owner){0, partition, decode_varint(input)};
}

void wait_graph_add(struct wait_graph *graph, size_t partition, struct bytes waits) {
    for (struct decoder input = {waits}; input.rest.size > 0 && !input.failed;) {
        struct wait_edge edge = {decode_owner(&input, partition), .partition = partition};
        edge.ticket = decode_varint(&input);
        edge.birth = decode_varint(&input);
        edge.rank = decode_varint(&input);
        for (uint64_t left = decode_varint(&input); left > 0 && !input.failed; left--) {
            edge.blocker = decode_owner(&input, partition);
            graph->edges =
                memory_grow(graph->edges, &graph->capacity, graph->count + 1, sizeof edge);
            graph->edges[graph->count++] = edge;
        }
    }
}

/* Any order will do that keeps the edges of one waiter together. */
static int compare_edges(const void *a, const void *b) {
    return memcmp(a, b, sizeof(struct wait_edge));
}

static void sort(struct wait_graph *graph) {
    if (graph->count > 0)
        qsort(graph->edges, graph->count, sizeof *graph->edges, compare_edges);
}

void wait_graph_intersect(struct wait_graph *graph, struct wait_graph *other) {
    sort(other);
    size_t kept = 0;
    for (size_t i = 0; i < graph->count && other->count > 0; i++) {
        if (bsearch(&graph->edges[i], other->edges, other->count, sizeof *other->edges,
                    compare_edges))
            graph->edges[kept++] = graph->edges[i];
    }
    graph->count = kept;
}

static bool is_same(const struct owner *a, const struct owner *b) {
    return memcmp(a, b, sizeof *a) == 0;
}

/* A waiter is known by the place of its first edge. Gives `none` for an owner that does not wait.
 */
static size_t find_waiter(const struct wait_graph *graph, const struct owner *owner) {
    size_t first = 0;
    for (size_t end = graph->count; first < end;) {
        size_t middle = first + (end - first) / 2;
        if (memcmp(&graph->edges[middle].waiter, owner, sizeof *owner) < 0)
            first = middle + 1;
        else
            end = middle;
    }
    return first < graph->count && is_same(&graph->edges[first].waiter, owner) ? first : none;
}

struct node {
    size_t target; /* of the edge at this place */
    /* Of the waiter whose first edge it is. */
    size_t end; /* of its edges */
    size_t incoming;
    size_t seen_in; /* the search, counting from 1 */
    size_t reached_from;
    size_t distance;
};

struct search {
    const struct wait_graph *graph;
    struct node *nodes;
    size_t *queue;
};

static void link_nodes(struct search *search) {
    const struct wait_graph *graph = search->graph;
    for (size_t i = 0, first = 0; i < graph->count; i++) {
        if (!is_same(&graph->edges[i].waiter, &graph->edges[first].waiter))
            first = i;
        search->nodes[first].end = i + 1;
        size_t target = search->nodes[i].target = find_waiter(graph, &graph->edges[i].blocker);
        if (target != none)
            search->nodes[target].incoming++;
    }
}

/* Takes away waiters for whom nobody waits, until only cycles and what they wait for are left. */
static void peel(struct search *search) {
    struct node *nodes = search->nodes;
    size_t count = 0;
    for (size_t i = 0; i < search->graph->count; i = nodes[i].end) {
        if (nodes[i].incoming == 0)
            search->queue[count++] = i;
    }
    while (count > 0) {
        size_t waiter = search->queue[--count];
        for (size_t i = waiter; i < nodes[waiter].end; i++) {
            if (nodes[i].target != none && --nodes[nodes[i].target].incoming == 0)
                search->queue[count++] = nodes[i].target;
        }
    }
}

/* The last waiter of a shortest cycle from `start` with fewer than `bound` edges; or `none`. */
static size_t find_cycle(struct search *search, size_t start, size_t bound) {
    struct node *nodes = search->nodes;
    size_t count = 0;
    search->queue[count++] = start;
    nodes[start].reached_from = none;
    nodes[start].distance = 1;
    for (size_t next = 0; next < count && nodes[search->queue[next]].distance < bound; next++) {
        size_t waiter = search->queue[next];
        for (size_t i = waiter; i < nodes[waiter].end; i++) {
            size_t target = nodes[i].target;
            if (target == start)
                return waiter;
            if (target == none || nodes[target].seen_in == start + 1)
                continue;
            nodes[target].seen_in = start + 1;
            nodes[target].reached_from = waiter;
            nodes[target].distance = nodes[waiter].distance + 1;
            search->queue[count++] = target;
        }
    }
    return none;
}

static bool is_likelier_victim(const struct wait_edge *a, const struct wait_edge *b) {
    if (a->rank != b->rank)
        return a->rank > b->rank;
    return a->birth != b->birth ? a->birth > b->birth : a->waiter.id > b->waiter.id;
}

static void describe_cycle(const struct search *search, size_t last, struct wait_edge *victim,
                           struct buffer *cycle) {
    const struct wait_edge *edges = search->graph->edges;
    *victim = edges[last];
    cycle->size = 0;
    for (size_t member = last; member != none; member = search->nodes[member].reached_from) {
        if (is_likelier_victim(&edges[member], victim))
            *victim = edges[member];
        encode_varint(cycle, edges[member].waiter.id);
    }
}

static bool find_victim(struct wait_graph *graph, struct wait_edge *victim, struct buffer *cycle) {
    sort(graph);
    struct search search = {graph, memory_zalloc((graph->count + 1) * sizeof *search.nodes),
                            memory_alloc((graph->count + 1) * sizeof *search.queue)};
    link_nodes(&search);
    peel(&search);
    size_t shortest = SIZE_MAX;
    for (size_t start = 0; start < graph->count && shortest > 2; start = search.nodes[start].end) {
        size_t last =
            search.nodes[start].incoming > 0 ? find_cycle(&search, start, shortest) : none;
        if (last != none) {
            shortest = search.nodes[last].distance;
            describe_cycle(&search, last, victim, cycle);
        }
    }
    memory_free(search.nodes);
    memory_free(search.queue);
    return shortest != SIZE_MAX;
}

bool wait_graph_take_victim(struct wait_graph *graph, struct wait_edge *victim,
                            struct buffer *cycle) {
    if (!find_victim(graph, victim, cycle))
        return false;
    size_t kept = 0;
    for (size_t i = 0; i < graph->count; i++) {
        if (!is_same(&graph->edges[i].waiter, &victim->waiter))
            graph->edges[kept++] = graph->edges[i];
    }
    graph->count = kept;
    return true;
}

bool wait_graph_has_cycle(struct wait_graph *graph) {
    struct wait_edge victim;
    struct buffer cycle = {0};
    bool has_cycle = find_victim(graph, &victim, &cycle);
    buffer_free(&cycle);
    return has_cycle;
}
