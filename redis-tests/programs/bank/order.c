#include "order.h"

#include <stdio.h>
#include <stdlib.h>

/* The nodes are the operations by number, and then the readings of the clock. */
struct node {
    struct edge *edges; /* those that the search has yet to follow */
    int parent;
    enum { UNSEEN, ON_PATH, DONE } state;
};

struct edge {
    int to;
    struct edge *next;
};

struct graph {
    struct node *nodes;
    struct edge *edges;
    size_t edge_count;
};

static void add_edge(struct graph *graph, int from, int to) {
    if (from == to)
        return;
    struct edge *edge = &graph->edges[graph->edge_count++];
    *edge = (struct edge){to, graph->nodes[from].edges};
    graph->nodes[from].edges = edge;
}

static void add_sighting(struct graph *graph, const struct operation *operation,
                         const struct sighting *sighting, const struct ledger *ledger) {
    long long version = version_of(sighting->value);
    REQUIRE(version <= ledger->length && ledger->values[version] == sighting->value &&
                (!sighting->is_own_write || ledger->transfers[version - 1] == operation),
            "operation %d (%s) saw a version %lld of account %d that is not in its ledger",
            operation->number, operation->txn, version, sighting->account);
    if (version > 0)
        add_edge(graph, ledger->transfers[version - 1]->number, operation->number);
    if (version < ledger->length)
        add_edge(graph, operation->number, ledger->transfers[version]->number);
}

static void add_operation(struct graph *graph, const struct operation *operation,
                          const struct ledger *ledgers) {
    add_edge(graph, history_count() + operation->began, operation->number);
    if (operation->outcome != COMMITTED)
        return;
    add_edge(graph, operation->number, history_count() + operation->ended);
    for (int i = 0; i < operation->sighting_count; i++) {
        const struct sighting *sighting = &operation->sightings[i];
        add_sighting(graph, operation, sighting, &ledgers[sighting->account]);
    }
}

static void show_operation(const struct operation *operation) {
    printf("operation %d (%s), from %d to %d:", operation->number, operation->txn, operation->began,
           operation->ended);
    for (int i = 0; i < operation->sighting_count; i++) {
        const struct sighting *sighting = &operation->sightings[i];
        printf(" %s %d@%lld", sighting->is_own_write ? "wrote" : "read", sighting->account,
               version_of(sighting->value));
    }
    printf("\n");
}

static void report_cycle(const struct graph *graph, int first, int last) {
    for (int at = last; at != graph->nodes[first].parent; at = graph->nodes[at].parent) {
        if (at <= history_count())
            show_operation(history_at(at));
    }
    violation("each of these operations comes after the next, in a cycle");
}

static void search_from(struct graph *graph, int root) {
    for (int at = root; at != 0;) {
        struct node *node = &graph->nodes[at];
        const struct edge *edge = node->edges;
        node->state = edge ? ON_PATH : DONE;
        if (!edge) {
            at = node->parent;
            continue;
        }
        node->edges = edge->next;
        struct node *next = &graph->nodes[edge->to];
        if (next->state == ON_PATH)
            report_cycle(graph, edge->to, at);
        if (next->state == UNSEEN) {
            next->parent = at;
            at = edge->to;
        }
    }
}

void require_one_order(const struct ledger ledgers[ACCOUNTS]) {
    /* Two each for the clock, the operation's times, its writes, and each account that it saw. */
    enum { EDGES_PER_OPERATION = 2 * (3 + ACCOUNTS) };
    int count = history_count();
    struct graph graph = {calloc(3 * (size_t)count + 1, sizeof *graph.nodes),
                          calloc((size_t)count * EDGES_PER_OPERATION, sizeof *graph.edges), 0};
    REQUIRE(graph.nodes && graph.edges, "the graph is too large");
    for (int reading = count + 1; reading < 3 * count; reading++)
        add_edge(&graph, reading, reading + 1);
    for (const struct ledger *ledger = ledgers; ledger < ledgers + ACCOUNTS; ledger++) {
        for (long long i = 1; i < ledger->length; i++)
            add_edge(&graph, ledger->transfers[i - 1]->number, ledger->transfers[i]->number);
    }
    for (int number = 1; number <= count; number++)
        add_operation(&graph, history_at(number), ledgers);
    for (int number = 1; number <= count; number++)
        search_from(&graph, number);
    free(graph.nodes);
    free(graph.edges);
}
