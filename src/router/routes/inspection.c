/* TXSPACE.TXNS, LOCKS and DEADLOCKS. They are needed most when something is wrong, so they show
 * what the partitions in reach have. */
#include "router/routes/canvass.h"
#include "router/routes/routines.h"
#include "txn/control/txn.h"

#include <stdlib.h>

/* One map of a partition's reply. */
struct row {
    struct bytes text;
    uint64_t rank;
    size_t place; /* among all, to keep the order of equals */
    size_t number;
};

struct rows {
    struct row *items;
    size_t count;
};

static struct bytes field_of(const struct row *row, const char *name) {
    for (struct bytes rest = replies_elements(row->text); rest.size > 0;) {
        bool is_it = bytes_is(replies_text(replies_next(&rest)), name);
        struct bytes value = replies_next(&rest);
        if (is_it)
            return value;
    }
    return BYTES("");
}

static bool collect(struct errand *errand, const struct order *order, struct rows *rows) {
    struct answers answers;
    if (!canvass_reachable(errand, order->argc, order->argv, &answers) ||
        !canvass_accept(errand, &answers))
        return false;
    size_t count = 0;
    for (struct answer *answer = answers.items; answer != answers.end; answer++)
        count += replies_count(answer->reply);
    *rows = (struct rows){errand_alloc(errand, count * sizeof *rows->items)};
    for (struct answer *answer = answers.items; answer != answers.end; answer++) {
        for (struct bytes rest = replies_elements(answer->reply); rest.size > 0; rows->count++)
            rows->items[rows->count] =
                (struct row){replies_next(&rest), 0, rows->count, answer->remote->number};
    }
    return true;
}

static int compare_rows(const void *first, const void *second) {
    const struct row *a = first;
    const struct row *b = second;
    if (a->rank != b->rank)
        return a->rank < b->rank ? -1 : 1;
    return a->place < b->place ? -1 : 1;
}

static void reply_sorted(struct reply *reply, const struct rows *rows) {
    qsort(rows->items, rows->count, sizeof *rows->items, compare_rows);
    reply_array(reply, rows->count);
    for (size_t i = 0; i < rows->count; i++)
        reply_raw(reply, rows->items[i].text);
}

void route_locks(struct errand *errand, const struct order *order) {
    struct rows rows;
    if (collect(errand, order, &rows))
        reply_sorted(order->reply, &rows);
}

static void reply_greatest_first(struct reply *reply, const struct rows *rows, const char *field) {
    for (size_t i = 0; i < rows->count; i++)
        rows->items[i].rank = ~(uint64_t)replies_integer(field_of(&rows->items[i], field));
    reply_sorted(reply, rows);
}

void route_deadlocks(struct errand *errand, const struct order *order) {
    struct rows rows;
    if (collect(errand, order, &rows))
        reply_greatest_first(order->reply, &rows, "time");
}

/* A partition knows a client by another number than its router does. */
static uint64_t find_client(const struct router *router, uint64_t txn) {
    CHAIN_EACH (client, &router->server->clients.all, struct client, link) {
        if (client->route && client->route->txn == txn)
            return client->session.id;
    }
    return 0;
}

static void merge_field(const struct router *router, struct reply *reply, struct rows parts,
                        struct bytes name, struct bytes value) {
    int64_t locks = 0;
    int64_t idle = INT64_MAX;
    size_t blockers = 0;
    size_t mark = reply_mark(reply);
    for (const struct row *part = parts.items; part < parts.items + parts.count; part++) {
        if (bytes_is(name, "locks")) {
            locks += replies_integer(field_of(part, "locks"));
        } else if (bytes_is(name, "idle-ms") && replies_integer(field_of(part, "idle-ms")) < idle) {
            idle = replies_integer(field_of(part, "idle-ms"));
        } else if (bytes_is(name, "waiting-for")) {
            blockers += replies_count(field_of(part, "waiting-for"));
            reply_raw(reply, replies_elements(field_of(part, "waiting-for")));
        }
    }
    if (bytes_is(name, "locks"))
        reply_integer(reply, locks);
    else if (bytes_is(name, "idle-ms"))
        reply_integer(reply, idle);
    else if (bytes_is(name, "waiting-for"))
        reply_array_at(reply, mark, blockers);
    else if (bytes_is(name, "client") && !replies_is_null(value))
        reply_count(reply, find_client(router, parts.items->rank));
    else
        reply_raw(reply, value);
}

/* What does not add up is as the commit point has it. */
static struct bytes merge_parts(struct errand *errand, struct rows parts, int protocol) {
    struct bytes model = parts.items->text;
    for (const struct row *part = parts.items; part < parts.items + parts.count; part++) {
        if (part->number == commit_point_of(part->rank))
            model = part->text;
    }
    struct reply merged = {.protocol = protocol};
    struct bytes rest = replies_elements(model);
    reply_raw(&merged, (struct bytes){model.data, model.size - rest.size});
    while (rest.size > 0) {
        struct bytes name = replies_next(&rest);
        reply_raw(&merged, name);
        merge_field(errand->router, &merged, parts, replies_text(name), replies_next(&rest));
    }
    struct bytes text = errand_keep(errand, buffer_bytes(&merged.buffer));
    buffer_free(&merged.buffer);
    return text;
}

void route_txns(struct errand *errand, const struct order *order) {
    struct rows rows;
    if (!collect(errand, order, &rows))
        return;
    for (size_t i = 0; i < rows.count; i++)
        rows.items[i].rank = txn_parse_id(replies_text(field_of(&rows.items[i], "id")));
    qsort(rows.items, rows.count, sizeof *rows.items, compare_rows);
    size_t count = 0;
    for (size_t first = 0, end = 0; first < rows.count; first = end, count++) {
        while (end < rows.count && rows.items[end].rank == rows.items[first].rank)
            end++;
        struct rows parts = {rows.items + first, end - first};
        rows.items[count] =
            (struct row){merge_parts(errand, parts, order->reply->protocol), .place = count};
    }
    rows.count = count;
    reply_greatest_first(order->reply, &rows, "age-ms");
}
