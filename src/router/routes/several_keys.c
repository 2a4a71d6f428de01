/* MGET, MSET, DEL and their kin, for keys in several partitions. */
#include "router/routes/pieces.h"
#include "router/routes/routines.h"
#include "router/spaces/steadiness.h"

/* Behind a barrier, those who were under way already may still change the keys. */
enum { TRIES_IN_A_ROUND = 4 };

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

/* Whether each side wire has replied as it should. They are all asked at once. */
static bool ask_aside(struct errand *errand, const struct pieces *pieces, bool begins_watch) {
    struct wire **wires = errand_alloc(errand, pieces->count * sizeof(void *));
    bool is_well = true;
    for (size_t i = 0; i < pieces->count; i++) {
        const struct piece *piece = &pieces->items[i];
        wires[i] = begins_watch ? errand_side_wire(errand, piece->remote)
                                : route_find_wire(errand->route, piece->remote, SIDE_WIRE);
        if (wires[i] && begins_watch) {
            struct piece watch = pieces_rename(errand, piece, "WATCH");
            wire_send(wires[i], watch.argc, watch.argv);
        } else if (wires[i]) {
            wire_send(wires[i], PART_WORD("UNWATCH"));
        }
    }
    for (size_t i = 0; i < pieces->count; i++)
        is_well = wires[i] && replies_integer(errand_receive(errand, wires[i])) == 1 && is_well;
    return is_well;
}

/* Watches all keys, then reads them, then finds that none has changed. A commit that one read shows
 * was thus made before the watches, when it was sealed everywhere; so the other reads have waited
 * for it, and it would have broken their watches had it not been there already. */
static bool read_without_locks(struct errand *errand, const struct pieces *pieces, bool *is_sound) {
    for (size_t i = 0; i < pieces->count; i++) {
        if (!errand_reach(errand, pieces->items[i].remote, false))
            return errand_fail_unavailable(errand, pieces->items[i].remote);
    }
    bool is_watched = ask_aside(errand, pieces, true);
    bool has_read = run_all(errand, pieces);
    *is_sound = ask_aside(errand, pieces, false) && is_watched;
    return has_read;
}

/* Holds back new changes of the keys for so long; 0 lets them go on. */
static void bar(struct errand *errand, const struct pieces *pieces, uint64_t milliseconds) {
    for (size_t i = 0; i < pieces->count; i++) {
        struct piece piece = pieces_rename(errand, &pieces->items[i], "BAR");
        struct wire *wire = errand_side_wire(errand, piece.remote);
        struct words words = {0};
        for (size_t j = 0; j < piece.argc; j++)
            words_add(&words, piece.argv[j]);
        struct bytes span = NUMBER(milliseconds);
        words_add(&words, span);
        if (wire)
            wire_send_and_ignore(wire, words.count, words.items);
        words_free(&words);
    }
}

static bool read_steadily(struct errand *errand, const struct pieces *pieces) {
    const struct kept *mark = errand->kept;
    struct steadiness steadiness = {0};
    do {
        bool has_read = true;
        bool is_sound = false;
        if (steadiness.milliseconds > 0)
            bar(errand, pieces, steadiness.milliseconds);
        for (size_t i = 0; i < TRIES_IN_A_ROUND && has_read && !is_sound; i++) {
            errand_forget_since(errand, mark);
            has_read = read_without_locks(errand, pieces, &is_sound);
        }
        if (steadiness.milliseconds > 0)
            bar(errand, pieces, 0);
        if (!has_read || is_sound)
            return has_read;
    } while (steadiness_try_again(errand, &steadiness));
    return false;
}

void route_read_each(struct errand *errand, const struct order *order) {
    struct pieces pieces;
    bool takes_locks = false;
    if (!split(errand, order, &pieces) || !steps_find_if_reads_lock(errand, &takes_locks))
        return;
    if (takes_locks)
        steps_begin_atomic(errand);
    if (takes_locks ? run_all(errand, &pieces) : read_steadily(errand, &pieces))
        reply_merged(order->reply, &pieces);
}
