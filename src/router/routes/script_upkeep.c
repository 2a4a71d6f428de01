/* SCRIPT and FUNCTION, and taking a cached script to the partition that needs it. */
#include "router/routes/canvass.h"
#include "router/routes/routines.h"

static struct bytes find_source(struct errand *errand, struct bytes digest) {
    size_t count = 0;
    struct bytes *sources = errand_ask_each(errand, NULL, &count, PART_WORDS("SOURCE", digest));
    for (size_t i = 0; i < count; i++) {
        if (replies_is(sources[i], '$') && !replies_is_null(sources[i]))
            return sources[i];
    }
    return BYTES("");
}

bool scripts_provide(struct errand *errand, struct remote *remote, const struct order *order,
                     bool is_next) {
    if (!remote || !bytes_start_with(bytes_of(order->command->name), BYTES("evalsha")) ||
        !errand_reach(errand, remote, false))
        return true;
    struct wire *wire = canvass_wire(errand, remote, false);
    if (!wire)
        return false;
    wire_send(wire, PART_WORDS("SEEK", order->argv[1], NUMBER(is_next)));
    if (!bytes_equal(errand_receive(errand, wire), BYTES(":0\r\n")))
        return true;
    struct bytes source = find_source(errand, order->argv[1]);
    if (source.size > 0)
        wire_send_and_ignore(wire, PART_WORDS("LEARN", replies_text(source)));
    return true;
}

/* A script that any partition has can be run in all. */
void route_script_exists(struct errand *errand, const struct order *order) {
    struct answers answers;
    if (!canvass_all(errand, order->argc, order->argv, &answers) ||
        !canvass_accept(errand, &answers))
        return;
    for (struct answer *answer = answers.items; answer != answers.end; answer++)
        answer->reply = replies_elements(answer->reply);
    reply_array(order->reply, order->argc - 2);
    for (size_t i = 2; i < order->argc; i++) {
        bool exists = false;
        for (struct answer *answer = answers.items; answer != answers.end; answer++)
            exists |= replies_integer(replies_next(&answer->reply)) != 0;
        reply_integer(order->reply, exists);
    }
}

static bool tells_of_idleness(struct bytes reply) {
    struct bytes rest = replies_elements(reply);
    replies_next(&rest);
    return reply.size == 0 || bytes_start_with(reply, BYTES("-NOTBUSY")) ||
           replies_is_null(replies_next(&rest));
}

static void prefer(struct bytes *best, struct bytes reply) {
    if (reply.size > 0 && !replies_is(reply, REFUSAL_MARK) &&
        (tells_of_idleness(*best) || replies_is(reply, '+')))
        *best = reply;
}

/* For the KILLs and FUNCTION STATS. A partition is silent until its script counts as busy. */
void route_to_busy(struct errand *errand, const struct order *order) {
    struct answers answers;
    struct bytes best = {0};
    if (!canvass_reachable(errand, order->argc, order->argv, &answers))
        return;
    for (struct answer *answer = answers.items; answer != answers.end; answer++)
        prefer(&best, answer->reply);
    CHAIN_EACH (remote, &errand->router->remotes, struct remote, link) {
        if (tells_of_idleness(best) && remote->is_silent && errand_reach(errand, remote, true))
            prefer(&best, errand_ask(errand, remote, order->argc, order->argv));
    }
    if (errand_accept(errand, answers.items[0].wire, best))
        reply_raw(order->reply, best);
}

/* `success` is the reply of a partition that has made the change. After that the errand must not
 * start again for a new map, as it would take its own library for one that was there before. */
static bool bring_round(struct errand *errand, const struct order *order, struct answers *answers,
                        struct bytes *success) {
    enum { RETRY_MILLISECONDS = 10 };
    struct router *router = errand->router;
    int64_t give_up_at = router_now(router) + router_timeout(router);
    uint64_t epoch = errand->epoch;
    for (;;) {
        bool has_asked_all = canvass_all(errand, order->argc, order->argv, answers);
        for (struct answer *answer = answers->items; answer != answers->end; answer++) {
            if (replies_is(answer->reply, '+') || replies_is(answer->reply, '$'))
                *success = answer->reply;
            errand->is_in_doubt |= answer->wire && answer->reply.size == 0;
        }
        errand->epoch = epoch;
        if (has_asked_all || success->size == 0)
            return has_asked_all;
        errand->is_in_doubt |=
            errand->error.size > 0 || errand_must_stop(errand) || router_now(router) > give_up_at;
        if (errand->is_in_doubt)
            return false;
        errand_sleep(errand, RETRY_MILLISECONDS);
        errand->must_restart = false;
        errand->refuser = NULL;
        errand->epoch = router->map->epoch;
    }
}

/* Changes take turns, by a lock in one partition, so all see them in the same order. One that has
 * reached only some can be sent again: those that have it already are not heeded. */
void route_change_functions(struct errand *errand, const struct order *order) {
    struct router *router = errand->router;
    struct remote *home = router_commit_point(router, errand->txn);
    if (home) {
        steps_forward(errand, home, order);
        return;
    }
    struct bytes reply;
    struct answers answers = {0};
    steps_begin_atomic(errand);
    if (!steps_run(errand, router->by_number[router->map->owners[0]],
                   PART_WORDS("HOLD", BYTES("txspace: the functions")), &reply))
        return;
    reply = BYTES("");
    if (!bring_round(errand, order, &answers, &reply))
        return;
    for (struct answer *answer = answers.items; answer != answers.end; answer++) {
        bool has_it = reply.size > 0 && bytes_start_with(answer->reply, BYTES("-ERR "));
        if (!has_it && !errand_accept(errand, answer->wire, answer->reply))
            return;
    }
    reply_raw(order->reply, reply);
}
