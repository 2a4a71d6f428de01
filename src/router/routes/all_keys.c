/* Commands on all keys. A partition shows a router only the keys of its own slots, so a PARTITIONED
 * space is counted once. */
#include "base/crc32c.h"
#include "base/random.h"
#include "router/routes/canvass.h"
#include "router/routes/routines.h"

static bool ask_all(struct errand *errand, const struct order *order, struct answers *answers) {
    return canvass_steps(errand, order, answers) && canvass_accept(errand, answers);
}

void route_keys(struct errand *errand, const struct order *order) {
    struct answers answers;
    if (!ask_all(errand, order, &answers))
        return;
    size_t count = 0;
    for (struct answer *answer = answers.items; answer != answers.end; answer++)
        count += replies_count(answer->reply);
    reply_array(order->reply, count);
    for (struct answer *answer = answers.items; answer != answers.end; answer++)
        reply_raw(order->reply, replies_elements(answer->reply));
}

void route_dbsize(struct errand *errand, const struct order *order) {
    struct answers answers;
    if (ask_all(errand, order, &answers))
        reply_integer(order->reply, canvass_sum(&answers));
}

/* Each partition's key stands for as many as that has. */
void route_randomkey(struct errand *errand, const struct order *order) {
    size_t count = 0;
    const struct bytes *sizes = errand_ask_each(errand, NULL, &count, PART_WORD("SIZE"));
    struct answers answers;
    if (!ask_all(errand, order, &answers))
        return;
    struct bytes chosen = answers.items[0].reply;
    uint64_t total = 0;
    for (struct answer *answer = answers.items; answer != answers.end; answer++) {
        if (replies_is_null(answer->reply))
            continue;
        size_t number = answer->remote->number;
        int64_t size = number < count ? replies_integer(sizes[number]) : 0;
        uint64_t weight = size > 0 ? (uint64_t)size : 1;
        total += weight;
        if (random_below(&errand->router->server->service->random, total) < weight)
            chosen = answer->reply;
    }
    reply_raw(order->reply, chosen);
}

/* SCAN goes through the partitions by their numbers, so a slot that moves up is still to come. If
 * one has moved down, the scan begins again. So does that of a partition with another server
 * process, whose table has another order. A cursor has these fields, from its lowest bits up, and
 * is below 2^53 while a partition has less than some 100 million keys. */
enum { NUMBER_BITS = 10, EPOCH_BITS = 11, RUN_BITS = 7 };

struct cursor {
    uint64_t number;
    uint64_t epoch;
    uint64_t run;
    uint64_t within;
};

static uint64_t low_bits(uint64_t value, unsigned bits) {
    return value & ((1ULL << bits) - 1);
}

static uint64_t run_of(const struct remote *remote) {
    return low_bits(crc32c(0, (struct bytes){remote->run_id, RUN_ID_SIZE}), RUN_BITS);
}

static uint64_t pack(struct cursor cursor) {
    uint64_t packed = cursor.within << RUN_BITS | cursor.run;
    packed = packed << EPOCH_BITS | low_bits(cursor.epoch, EPOCH_BITS);
    return packed << NUMBER_BITS | cursor.number;
}

static struct cursor unpack(const struct router *router, uint64_t packed) {
    uint64_t epoch = router->map->epoch;
    uint64_t age = low_bits(epoch - (packed >> NUMBER_BITS), EPOCH_BITS);
    if (age > epoch - router->descent_epoch)
        return (struct cursor){.epoch = epoch};
    return (struct cursor){low_bits(packed, NUMBER_BITS), epoch,
                           low_bits(packed >> (NUMBER_BITS + EPOCH_BITS), RUN_BITS),
                           packed >> (NUMBER_BITS + EPOCH_BITS + RUN_BITS)};
}

static size_t wanted_count(const struct order *order) {
    uint64_t count = 10;
    for (size_t i = 2; i + 1 < order->argc; i += 2) {
        if (bytes_is(order->argv[i], "count") && !number_parse_uint(order->argv[i + 1], &count))
            break;
    }
    return count;
}

static bool scan_one(struct errand *errand, const struct order *order, struct remote *remote,
                     struct cursor *cursor, struct bytes *keys) {
    if (!errand_reach(errand, remote, false))
        return errand_fail_unavailable(errand, remote);
    if (cursor->number != remote->number || cursor->run != run_of(remote))
        *cursor = (struct cursor){remote->number, cursor->epoch, run_of(remote)};
    struct bytes *argv = errand_alloc(errand, order->argc * sizeof *argv);
    memcpy(argv, order->argv, order->argc * sizeof *argv);
    argv[1] = errand_keep(errand, NUMBER(cursor->within));
    struct bytes reply;
    if (!steps_run(errand, remote, order->argc, argv, &reply))
        return false;
    struct bytes rest = replies_elements(reply);
    errand->must_restart = !number_parse_uint(replies_text(replies_next(&rest)), &cursor->within) ||
                           cursor->run != run_of(remote);
    *keys = replies_next(&rest);
    return !errand->must_restart;
}

void route_scan(struct errand *errand, const struct order *order) {
    struct router *router = errand->router;
    uint64_t packed = 0;
    if (!number_parse_uint(order->argv[1], &packed)) {
        errand_fail(errand, "ERR invalid cursor");
        return;
    }
    struct cursor cursor = unpack(router, packed);
    struct answers partitions = canvass_list(errand);
    size_t count = 0;
    packed = 0;
    for (struct answer *next = partitions.items; next != partitions.end; next++) {
        if (next->remote->number < cursor.number)
            continue;
        if (count > 0 && count >= wanted_count(order)) {
            packed = pack((struct cursor){next->remote->number, cursor.epoch});
            break;
        }
        if (!scan_one(errand, order, next->remote, &cursor, &next->reply))
            return;
        count += replies_count(next->reply);
        if (cursor.within != 0) {
            packed = pack(cursor);
            break;
        }
    }
    if (!errand_check_map(errand))
        return;
    reply_array(order->reply, 2);
    reply_bulk(order->reply, NUMBER(packed));
    reply_array(order->reply, count);
    for (struct answer *partition = partitions.items; partition != partitions.end; partition++)
        reply_raw(order->reply, replies_elements(partition->reply));
}

/* See server/partition/flushing.h. Commits that are under way there end first. */
static bool freeze(struct errand *errand, struct remote *remote) {
    int64_t deadline = router_now(errand->router) + router_timeout(errand->router);
    struct bytes reply;
    while (steps_run(errand, remote, PART_WORDS("FREEZE", NUMBER(!errand->in_exec)), &reply)) {
        if (replies_integer(reply) == 1)
            return true;
        if (router_now(errand->router) > deadline || errand_must_stop(errand))
            return errand_fail(errand, "LOCKED a commit in partition %s has not ended; try again",
                               remote->name.data);
        errand_sleep(errand, 1);
    }
    return false;
}

/* In EXEC, later commands must find the keys gone, so there they are deleted one by one. */
void route_flush(struct errand *errand, const struct order *order) {
    bool is_well_formed = order->argc == 1 ||
                          (order->argc == 2 &&
                           (bytes_is(order->argv[1], "sync") || bytes_is(order->argv[1], "async")));
    if (errand->txn != 0 || !is_well_formed) {
        struct remote *home = router_commit_point(errand->router, errand->txn);
        steps_forward(errand, home ? home : remote_any(errand->router), order);
        return;
    }
    struct answers partitions = canvass_list(errand);
    for (struct answer *partition = partitions.items; partition != partitions.end; partition++) {
        if (!canvass_wire(errand, partition->remote, true))
            return;
    }
    steps_begin_atomic(errand);
    for (struct answer *partition = partitions.items; partition != partitions.end; partition++) {
        if (!freeze(errand, partition->remote))
            return;
    }
    if (errand->in_exec && !ask_all(errand, order, &partitions))
        return;
    /* Otherwise the commands before and behind it would correct the guess by turns. */
    if (errand->in_exec)
        atlas_clear(&errand->router->atlas);
    reply_ok(order->reply);
}
