#include "commands/txspace/queries.h"
#include "router/spaces/search.h"
#include "router/spaces/spaces.h"

#include <inttypes.h>

/* A cursor is a write order. Between two entries of the same one, so many digits follow for the
 * slot of the next; that makes it longer than any 64-bit number. */
enum { ORDER_DIGITS = 20, SLOT_DIGITS = 5 };

/* The partitions refuse what one command does not take. */
#define TAKES_ANY                                                                                  \
    (TAKES_QUERY | TAKES(ORDERBY) | TAKES(COUNT) | TAKES(WITHMETA) | TAKES(BLOCK) |                \
     TAKES(IFVERSION) | TAKES(EDITS) | TAKES(STABLE) | TAKES(STATE) | TAKES(ID))

struct inquiry {
    struct vigil vigil;
    struct search search;
};

static bool attempt(struct vigil *vigil) {
    struct search *search = &CONTAINER_OF(vigil, struct inquiry, vigil)->search;
    bool is_done = search_attempt(search);
    vigil->is_served = search->count > 0 || (search->throws && search->missing);
    return is_done;
}

static void plan_posts(struct vigil *vigil, const struct remote *busy) {
    const struct search *search = &CONTAINER_OF(vigil, struct inquiry, vigil)->search;
    for (size_t i = 0; i < search->parts.count; i++) {
        if (search->parts.remotes[i] != busy)
            vigil_add_post(vigil, search->parts.remotes[i], search->argc, search->argv);
    }
}

static void take_cursor(struct search *search) {
    struct bytes cursor = search->argv[2];
    uint64_t slot = 0;
    if (cursor.size != 1 + ORDER_DIGITS + SLOT_DIGITS || cursor.data[0] != '1')
        return;
    struct bytes order = {cursor.data + 1, ORDER_DIGITS};
    for (size_t i = 1 + ORDER_DIGITS; i < cursor.size; i++) {
        if (cursor.data[i] < '0' || cursor.data[i] > '9')
            return;
        slot = 10 * slot + (uint64_t)(cursor.data[i] - '0');
    }
    while (order.size > 1 && order.data[0] == '0')
        order = (struct bytes){order.data + 1, order.size - 1};
    struct bytes *argv = errand_alloc(search->errand, search->argc * sizeof *argv);
    memcpy(argv, search->argv, search->argc * sizeof *argv);
    argv[2] = order;
    search->argv = argv;
    search->first_slot = (unsigned)slot;
}

static void reply_page(struct search *search, struct reply *reply) {
    struct buffer cursor = {0};
    if (search->has_more && search->ends_in_tie)
        buffer_printf(&cursor, "1%0*" PRIu64 "%0*u", ORDER_DIGITS, search->last.order, SLOT_DIGITS,
                      search->last.slot + 1);
    else
        buffer_printf(&cursor, "%" PRIu64, search->has_more ? search->last.order + 1 : 0);
    reply_array(reply, 2);
    reply_bulk(reply, buffer_bytes(&cursor));
    buffer_free(&cursor);
    search->has_count = true;
    search_reply(search, reply);
}

static void inquire(struct errand *errand, const struct order *order, enum search_kind kind) {
    struct inquiry inquiry = {{errand, attempt, plan_posts}};
    struct vigil *vigil = &inquiry.vigil;
    struct search *search = &inquiry.search;
    bool is_paged = kind == SEARCH_SCAN || kind == SEARCH_BROWSE;
    *search =
        (struct search){errand, vigil, .argc = order->argc, .argv = order->argv, .kind = kind};
    if (!search_parse(search, order, is_paged ? 3 : 2, TAKES_ANY))
        return;
    if (is_paged)
        take_cursor(search);
    vigil->manner = (struct manner){
        MANNER_ON_PART | (search_is_ranked(search) ? MANNER_RANKED : 0U), search->level};
    vigil->blocks = search->blocks;
    vigil->timeout = search->timeout;
    vigil->needs_all = search->throws || !search->is_tolerant;
    vigil->ends_firmly = search->level == LEVEL_SERIALIZABLE && errand->txn != 0;
    if (vigil_keep(vigil)) {
        if (is_paged)
            reply_page(search, order->reply);
        else if (kind == SEARCH_COUNT || kind == SEARCH_CHANGE)
            reply_count(order->reply, search->count);
        else
            search_reply(search, order->reply);
    }
    buffer_free(&search->entries);
}

void space_read(struct errand *errand, const struct order *order) {
    inquire(errand, order, SEARCH_READ);
}

void space_take(struct errand *errand, const struct order *order) {
    inquire(errand, order, SEARCH_TAKE);
}

void space_change(struct errand *errand, const struct order *order) {
    inquire(errand, order, SEARCH_CHANGE);
}

void space_count(struct errand *errand, const struct order *order) {
    inquire(errand, order, SEARCH_COUNT);
}

void space_scan(struct errand *errand, const struct order *order) {
    inquire(errand, order, SEARCH_SCAN);
}

void space_browse(struct errand *errand, const struct order *order) {
    inquire(errand, order, SEARCH_BROWSE);
}
