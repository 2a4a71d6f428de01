/* WATCH and EXEC. The router's own server queues the commands of a MULTI, and router/routes/batch.h
 * runs them. Those that are the router's own cannot be undone, so they run last, with the sequels
 * (router/routes/sequels.h). */
#include "session/multi.h"
#include "router/routes/batch.h"
#include "router/routes/local.h"
#include "router/routes/routines.h"
#include "router/routes/sequels.h"
#include "router/spaces/shares.h"
#include "session/dispatch.h"

#include <inttypes.h>

void route_watch(struct errand *errand, const struct order *order) {
    struct route *route = errand->route;
    int64_t limit = errand->router->server->config.service.max_multi_bytes;
    if (route->watched.size + arguments_size(order->argc, order->argv) > (uint64_t)limit) {
        errand_fail(errand, "ERR the watched keys would pass max-multi-bytes (%" PRId64 ")", limit);
        return;
    }
    struct pieces pieces = pieces_split_for_watch(errand, order->argc, order->argv);
    for (size_t i = 0; i < pieces.count; i++) {
        const struct piece *piece = &pieces.items[i];
        struct piece mark = pieces_rename(errand, piece, "MARK");
        struct bytes reply;
        struct manner manner = {piece->has_parts ? MANNER_ON_PART : MANNER_ON_KEYS};
        if (!shares_run(errand, piece->remote, manner, mark.argc, mark.argv, &reply))
            return;
        if (route->watched.size == 0)
            route->watched_epoch = errand->epoch;
        struct wire *wire = route_find_wire(route, piece->remote, MAIN_WIRE);
        wire->has_watches = true;
        route->has_lost_watches |= wire->is_lost;
        struct bytes marks = replies_elements(reply);
        for (size_t j = 1; j < piece->argc; j++) {
            encode_string(&route->watched, piece->argv[j]);
            encode_string(&route->watched, NUMBER(replies_integer(replies_next(&marks))));
        }
    }
    reply_ok(order->reply);
}

static struct pieces split_watched(struct errand *errand, bool with_marks) {
    struct words keys = {0};
    words_add(&keys, BYTES(""));
    for (struct decoder list = {buffer_bytes(&errand->route->watched)}; list.rest.size > 0;) {
        words_add(&keys, decode_string(&list));
        struct bytes mark = decode_string(&list);
        if (with_marks)
            words_add(&keys, mark);
    }
    struct pieces pieces = with_marks ? pieces_split(errand, keys.count, keys.items, 2)
                                      : pieces_split_for_watch(errand, keys.count, keys.items);
    words_free(&keys);
    return pieces;
}

/* Takes the watches up where their keys are now. They are lost if any key has changed. */
static bool resume_watches(struct errand *errand) {
    struct route *route = errand->route;
    if (route->watched.size == 0 || route->watched_epoch == errand->epoch)
        return true;
    struct pieces pieces = split_watched(errand, true);
    route->has_lost_watches = false;
    for (size_t i = 0; i < pieces.count && !route->has_lost_watches; i++) {
        struct piece piece = pieces_rename(errand, &pieces.items[i], "REWATCH");
        if (!errand_reach(errand, piece.remote, false))
            return errand_fail_unavailable(errand, piece.remote);
        if (!errand_check_map(errand))
            return false;
        struct wire *wire = route_wire(route, piece.remote, MAIN_WIRE);
        wire_send(wire, piece.argc, piece.argv);
        struct bytes reply = errand_receive(errand, wire);
        wire->has_watches = true;
        if (reply.size > 0 && !errand_accept(errand, wire, reply))
            return false;
        route->has_lost_watches |= replies_integer(reply) != 1;
    }
    route->watched_epoch = errand->epoch;
    return true;
}

/* They are copied, as the client may go. */
static struct batch gather(struct errand *errand, const struct session *session) {
    const struct registry *registry = session->service->registry;
    struct batch batch = {.count = (size_t)session_queued_commands(session),
                          .names = errand->router->atlas.version};
    batch.orders = errand_alloc(errand, batch.count * sizeof *batch.orders);
    for (size_t i = 0; i < batch.count; i++) {
        size_t argc = 0;
        const struct bytes *argv = multi_queued_words(session, i, &argc);
        argv = arguments_copy(errand_alloc(errand, arguments_size(argc, argv)), argc, argv);
        const struct registered_command *entry = registry_find_request(registry, argc, argv);
        struct queued_order *queued = &batch.orders[i];
        queued->order = (struct order){entry->command, argc, argv, NULL, argc, argv};
        queued->itinerary = routing_plan(errand->router, entry, &queued->order, errand->txn);
    }
    batch.watched = split_watched(errand, false);
    return batch;
}

static bool provide_scripts(struct errand *errand, const struct batch *batch) {
    for (size_t i = 0; i < batch->count; i++) {
        const struct order *order = &batch->orders[i].order;
        if (order->command->runs_script &&
            !scripts_provide(errand, routing_first_owner(errand->router, order), order, false))
            return false;
    }
    return true;
}

void route_exec(struct errand *errand, const struct order *order) {
    const struct client *client = errand->route->client;
    if (!client || multi_is_spoilt(&client->session)) {
        errand_fail(errand, "EXECABORT Transaction discarded because of previous errors.");
        return;
    }
    struct batch batch = gather(errand, &client->session);
    if (!resume_watches(errand))
        return;
    if (!provide_scripts(errand, &batch))
        return;
    bool is_run = false;
    if (!errand->route->has_lost_watches && !batch_run(errand, &batch, &is_run))
        return;
    if (!steps_conclude(errand))
        return;
    if (!is_run) {
        reply_null_array(order->reply);
        return;
    }
    reply_array(order->reply, batch.count);
    for (size_t i = 0; i < batch.count && !errand->is_in_doubt; i++) {
        struct queued_order *queued = &batch.orders[i];
        if (queued->is_sequel)
            queued->reply = sequel_run(errand, queued->order);
        reply_raw(order->reply, queued->itinerary.is_local
                                    ? errand_run_locally(errand, &queued->order)
                                    : queued->reply);
    }
}

void route_finish_exec(struct errand *errand, const struct order *order) {
    (void)order;
    route_unwatch(errand->route);
    if (errand->route->client)
        multi_discard(&errand->route->client->session);
}
