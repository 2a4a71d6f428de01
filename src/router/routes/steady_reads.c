#include "router/routes/steady_reads.h"

#include "router/spaces/steadiness.h"

/* Behind a barrier, those who were under way already may still change the keys. */
enum { TRIES_IN_A_ROUND = 4 };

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
static bool read_without_locks(struct errand *errand, const struct pieces *pieces, reading *read,
                               void *context, bool *is_sound) {
    for (size_t i = 0; i < pieces->count; i++) {
        if (!errand_reach(errand, pieces->items[i].remote, false))
            return errand_fail_unavailable(errand, pieces->items[i].remote);
    }
    bool is_watched = ask_aside(errand, pieces, true);
    bool has_read = read(errand, pieces, context);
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

bool steady_read(struct errand *errand, const struct pieces *pieces, reading *read, void *context) {
    const struct kept *mark = errand->kept;
    struct steadiness steadiness = {0};
    do {
        bool has_read = true;
        bool is_sound = false;
        if (steadiness.milliseconds > 0)
            bar(errand, pieces, steadiness.milliseconds);
        for (size_t i = 0; i < TRIES_IN_A_ROUND && has_read && !is_sound; i++) {
            errand_forget_since(errand, mark);
            has_read = read_without_locks(errand, pieces, read, context, &is_sound);
        }
        if (steadiness.milliseconds > 0)
            bar(errand, pieces, 0);
        if (!has_read || is_sound)
            return has_read;
    } while (steadiness_try_again(errand, &steadiness));
    return false;
}
