/* MGET, MSET, DEL and their kin, for keys in several partitions. */
#include "router/routes/pieces.h"
#include "router/routes/routines.h"
#include "router/routes/steady_reads.h"

static bool split(struct errand *errand, const struct order *order, struct pieces *pieces) {
    size_t step = (size_t)order->command->keys[0].step;
    if ((order->argc - 1) % step != 0)
        return errand_fail(errand, "ERR wrong number of arguments for '%s' command",
                           order->command->name);
    *pieces = pieces_split(errand, order->argc, order->argv, step);
    return true;
}

static bool run_piece(struct errand *errand, struct piece *piece) {
    return steps_run(errand, piece->remote, piece->argc, piece->argv, &piece->reply);
}

static bool run_all(struct errand *errand, const struct pieces *pieces) {
    for (size_t i = 0; i < pieces->count; i++) {
        if (!run_piece(errand, &pieces->items[i]))
            return false;
    }
    return true;
}

/* The pieces have all replied OK, or counts, or an element for each key. */
static void reply_merged(struct reply *reply, const struct pieces *pieces) {
    struct bytes first = pieces->items[0].reply;
    if (replies_is(first, '*')) {
        for (size_t i = 0; i < pieces->count; i++)
            pieces->items[i].reply = replies_elements(pieces->items[i].reply);
        reply_array(reply, pieces->key_count);
        for (size_t i = 0; i < pieces->key_count; i++)
            reply_raw(reply, replies_next(&pieces->items[pieces->of_key[i]].reply));
    } else if (replies_is(first, ':')) {
        int64_t sum = 0;
        for (size_t i = 0; i < pieces->count; i++)
            sum += replies_integer(pieces->items[i].reply);
        reply_integer(reply, sum);
    } else {
        reply_raw(reply, first);
    }
}

void route_write_each(struct errand *errand, const struct order *order) {
    struct pieces pieces = {0};
    steps_begin_atomic(errand);
    if (split(errand, order, &pieces) && run_all(errand, &pieces))
        reply_merged(order->reply, &pieces);
}

void route_msetnx(struct errand *errand, const struct order *order) {
    struct pieces pieces = {0};
    steps_begin_atomic(errand);
    if (!split(errand, order, &pieces))
        return;
    bool are_new = true;
    size_t tried = 0;
    for (; are_new && tried < pieces.count; tried++) {
        if (!run_piece(errand, &pieces.items[tried]))
            return;
        are_new = replies_integer(pieces.items[tried].reply) != 0;
    }
    if (!are_new && tried > 1) {
        if (!steps_undo(errand))
            return;
        /* A transaction keeps what the answer rests on locked. With that gone, all is tried anew.
         */
        if (errand->visit.wire && !run_piece(errand, &pieces.items[tried - 1]))
            return;
        errand->must_restart = replies_integer(pieces.items[tried - 1].reply) != 0;
    }
    reply_integer(order->reply, are_new);
}

void route_read_in_turn(struct errand *errand, const struct order *order) {
    struct pieces pieces = {0};
    if (split(errand, order, &pieces) && run_all(errand, &pieces))
        reply_merged(order->reply, &pieces);
}

static bool read_once(struct errand *errand, const struct pieces *pieces, void *context) {
    (void)context;
    return run_all(errand, pieces);
}

void route_read_each(struct errand *errand, const struct order *order) {
    struct pieces pieces;
    bool takes_locks = false;
    if (!split(errand, order, &pieces) || !steps_find_if_reads_lock(errand, &takes_locks))
        return;
    if (takes_locks)
        steps_begin_atomic(errand);
    if (takes_locks ? run_all(errand, &pieces) : steady_read(errand, &pieces, read_once, NULL))
        reply_merged(order->reply, &pieces);
}
