/* Those who wait for nobody stand on the left, and each waiter to the right of all that it waits
 * for. Sizes are in pixels. */
#include "server/web/wait_graph.h"

#include "server/web/markup.h"
#include "server/web/overview.h"

enum {
    NODE_WIDTH = 170,
    NODE_HEIGHT = 44,
    COLUMN_WIDTH = 330,
    ROW_HEIGHT = 60,
    NAME_LENGTH = 20,
    KEY_LENGTH = 16,
};

struct node {
    const struct party *party;
    int column;
    int row;
    bool is_placed;
};

struct graph {
    struct node nodes[2 * OVERVIEW_WAITS];
    size_t node_count;
    struct edge {
        struct node *waiter;
        struct node *holder;
    } edges[OVERVIEW_WAITS];
    size_t edge_count;
    int columns;
    int rows;
};

static struct node *node_for(struct graph *graph, const struct party *party) {
    for (size_t i = 0; i < graph->node_count; i++) {
        if (strcmp(graph->nodes[i].party->id, party->id) == 0)
            return &graph->nodes[i];
    }
    graph->nodes[graph->node_count].party = party;
    return &graph->nodes[graph->node_count++];
}

static void assign_columns(struct graph *graph) {
    for (size_t pass = 0; pass < graph->edge_count; pass++) {
        for (size_t i = 0; i < graph->edge_count; i++) {
            const struct edge *edge = &graph->edges[i];
            if (edge->waiter->column <= edge->holder->column)
                edge->waiter->column = edge->holder->column + 1;
        }
    }
}

/* Puts the node in the next free row, with its first waiter beside it and the others below. */
static void place(struct graph *graph, struct node *node) {
    node->is_placed = true;
    node->row = graph->rows;
    if (node->column >= graph->columns)
        graph->columns = node->column + 1;
    for (size_t i = 0; i < graph->edge_count; i++) {
        struct node *waiter = graph->edges[i].waiter;
        if (graph->edges[i].holder == node && !waiter->is_placed &&
            waiter->column == node->column + 1)
            place(graph, waiter);
    }
    if (graph->rows == node->row)
        graph->rows++;
}

static void write_edge(const struct edge *edge, struct bytes key, struct buffer *page) {
    int from_x = edge->waiter->column * COLUMN_WIDTH;
    int from_y = edge->waiter->row * ROW_HEIGHT + NODE_HEIGHT / 2;
    int to_x = edge->holder->column * COLUMN_WIDTH + NODE_WIDTH + 2;
    int to_y = edge->holder->row * ROW_HEIGHT + NODE_HEIGHT / 2;
    buffer_printf(page,
                  "<path class=wait d='M%d %dH%dC%d %d %d %d %d %dH%d' marker-end='url(#head)'/>"
                  "<text class=key x=%d y=%d>",
                  from_x, from_y, to_x + 50, to_x + 25, from_y, to_x + 35, to_y, to_x + 10, to_y,
                  to_x, from_x - 6, from_y - 6);
    append_html(page, key, KEY_LENGTH);
    buffer_printf(page, "</text>\n");
}

static void write_node(const struct node *node, struct buffer *page) {
    buffer_printf(page,
                  "<g class=%s transform='translate(%d %d)'><rect width=%d height=%d rx='6'/>"
                  "<text x=10 y=18>",
                  node->column == 0 ? "holder" : "waiter", node->column * COLUMN_WIDTH,
                  node->row * ROW_HEIGHT, NODE_WIDTH, NODE_HEIGHT);
    append_html(page, bytes_of(node->party->id), NAME_LENGTH);
    buffer_printf(page, "</text><text class=name x=10 y=35>");
    append_html(page, node->party->name, NAME_LENGTH);
    buffer_printf(page, "</text></g>\n");
}

void wait_graph_write(const struct overview *overview, struct buffer *page) {
    struct graph graph = {.edge_count = overview->wait_count};
    for (size_t i = 0; i < graph.edge_count; i++) {
        graph.edges[i].holder = node_for(&graph, &overview->waits[i].holder);
        graph.edges[i].waiter = node_for(&graph, &overview->waits[i].waiter);
    }
    assign_columns(&graph);
    for (size_t i = 0; i < graph.node_count; i++) {
        if (graph.nodes[i].column == 0)
            place(&graph, &graph.nodes[i]);
    }
    int width = (graph.columns - 1) * COLUMN_WIDTH + NODE_WIDTH + 4;
    int height = (graph.rows - 1) * ROW_HEIGHT + NODE_HEIGHT + 4;
    buffer_printf(page,
                  "<svg id=waits role=img aria-label='Who waits for whom' width=%d height=%d "
                  "viewBox='-2 -2 %d %d'><marker id=head viewBox='0 0 8 8' refX=7 refY=4 "
                  "markerWidth=6 markerHeight=6 orient=auto><path d='M0 0L8 4L0 8z'/></marker>\n",
                  width, height, width, height);
    for (size_t i = 0; i < graph.edge_count; i++)
        write_edge(&graph.edges[i], overview->waits[i].key, page);
    for (size_t i = 0; i < graph.node_count; i++)
        write_node(&graph.nodes[i], page);
    buffer_printf(page, "</svg>\n");
}
