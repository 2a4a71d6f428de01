/* WATCH and EXEC. The router's own server queues the commands of a MULTI. If one partition can run
 * them all, it is sent the whole MULTI; otherwise they are atomic steps. Those that are the
 * router's own cannot be undone, so they run last, with the sequels (router/routes/sequels.h). */
#include "session/multi.h"
#include "router/links/feeds.h"
#include "router/routes/local.h"
#include "router/routes/pieces.h"
#include "router/routes/routines.h"
#include "router/routes/sequels.h"
#include "router/spaces/shares.h"
#include "session/dispatch.h"

#include <inttypes.h>

struct queued_order {
    struct order order;
    struct itinerary itinerary;
    struct step step;
    struct bytes reply;
    bool is_sequel;
};

struct batch {
    struct queued_order *orders;
    size_t count;
    struct pieces watched;
    uint64_t names; /* the atlas's version by which they are planned */
};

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

static bool agree_on(struct remote **chosen, struct remote *remote) {
    if (!*chosen)
        *chosen = remote;
    return *chosen == remote;
}

/* NULL unless one partition can do all. */
static struct remote *find_sole_partition(struct errand *errand, const struct batch *batch) {
    struct remote *sole = router_commit_point(errand->router, errand->txn);
    for (size_t i = 0; i < batch->watched.count; i++) {
        if (!agree_on(&sole, batch->watched.items[i].remote))
            return NULL;
    }
    for (size_t i = 0; i < batch->count; i++) {
        const struct itinerary *itinerary = &batch->orders[i].itinerary;
        if (itinerary->run || (itinerary->remote && !itinerary->may_go_anywhere &&
                               !agree_on(&sole, itinerary->remote)))
            return NULL;
    }
    return sole ? sole : feeds_hub(errand->router);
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

/* In these two, `is_run` stays false if a watched key has changed. */
static bool run_in_one(struct errand *errand, struct batch *batch, struct remote *remote,
                       bool *is_run) {
    struct buffer text = {0};
    size_t count = 2;
    bool may_write = false;
    request_encode(&text, WORDS(BYTES("MULTI")));
    for (size_t i = 0; i < batch->count; i++) {
        const struct order *order = &batch->orders[i].order;
        if (batch->orders[i].itinerary.is_local)
            continue;
        request_encode(&text, order->argc, order->argv);
        may_write |= (order->command->flags & (COMMAND_WRITES | COMMAND_PUBLISHES)) != 0;
        count++;
    }
    request_encode(&text, WORDS(BYTES("EXEC")));
    struct bytes reply = {0};
    errand->needs_watches = batch->watched.count > 0;
    bool is_done = steps_run_text(errand, remote, buffer_bytes(&text), count, may_write, &reply);
    buffer_free(&text);
    errand->route->has_lost_watches |= batch->watched.count > 0;
    if (errand->must_restart)
        errand->route->watched_epoch = FOUNDING_EPOCH;
    *is_run = is_done && !replies_is_null(reply);
    struct bytes rest = replies_elements(reply);
    for (size_t i = 0; i < batch->count; i++) {
        if (!batch->orders[i].itinerary.is_local)
            batch->orders[i].reply = replies_next(&rest);
    }
    return is_done;
}

/* Once the keys are locked, what is unchanged stays so until the commit. */
static bool hold_watched(struct errand *errand, const struct pieces *watched, bool *are_unchanged) {
    *are_unchanged = true;
    for (size_t i = 0; i < watched->count && *are_unchanged; i++) {
        struct piece hold = pieces_rename(errand, &watched->items[i], "HOLD");
        struct bytes reply;
        if (!steps_run(errand, hold.remote, hold.argc, hold.argv, &reply))
            return false;
        const struct wire *wire = route_find_wire(errand->route, hold.remote, MAIN_WIRE);
        *are_unchanged = replies_integer(reply) == 1 && wire->has_watches;
    }
    return true;
}

/* As in EXEC, an error is just one of the replies, unless it is that a lock was not to be had. */
static bool ends_batch(struct bytes error) {
    return bytes_start_with(error, BYTES("LOCKED")) || bytes_start_with(error, BYTES("MISCONF")) ||
           bytes_start_with(error, BYTES("UNBLOCKED")) ||
           bytes_start_with(error, BYTES("UNAVAILABLE"));
}

static bool run_all_for(struct errand *errand, struct remote *remote, struct queued_order *orders,
                        size_t count) {
    bool is_involved = false;
    for (size_t i = 0; i < count; i++) {
        if (orders[i].itinerary.remote != remote)
            continue;
        if (!is_involved && !steps_involve(errand, remote))
            return false;
        is_involved = true;
        orders[i].step = steps_start(errand, remote, orders[i].order.argc, orders[i].order.argv);
    }
    for (size_t i = 0; i < count; i++) {
        struct bytes *reply = &orders[i].reply;
        if (orders[i].itinerary.remote == remote && steps_finish(errand, orders[i].step, reply) &&
            replies_is_error(*reply) && ends_batch(replies_text(*reply)))
            errand_accept(errand, orders[i].step.wire, *reply);
    }
    return errand_is_well(errand);
}

static bool run_routine(struct errand *errand, struct queued_order *queued) {
    struct reply reply = {.protocol = errand->order->reply->protocol};
    size_t depth = errand->depth;
    queued->order.reply = &reply;
    queued->itinerary.run(errand, &queued->order);
    bool has_failed = errand->error.size > 0 && !errand->visit.is_broken &&
                      !ends_batch(buffer_bytes(&errand->error));
    if (has_failed) {
        reply_rewind(&reply, 0);
        reply_error(&reply, "%.*s", (int)errand->error.size, errand->error.data);
        errand->error.size = 0;
    }
    while (errand->depth > depth && errand_is_well(errand) && (!has_failed || steps_undo(errand)))
        steps_end_atomic(errand);
    queued->reply = errand_keep(errand, buffer_bytes(&reply.buffer));
    queued->order.reply = NULL;
    buffer_free(&reply.buffer);
    return errand_is_well(errand);
}

/* A routine may have made a name a PARTITIONED space, or an ordinary key again. */
static void plan_again(struct errand *errand, struct batch *batch, size_t first) {
    const struct registry *registry = errand->router->server->service->registry;
    for (size_t i = first; i < batch->count && batch->names != errand->router->atlas.version; i++) {
        const struct order *order = &batch->orders[i].order;
        if (batch->orders[i].is_sequel)
            continue;
        batch->orders[i].itinerary =
            routing_plan(errand->router, registry_find_request(registry, order->argc, order->argv),
                         order, errand->txn);
    }
    batch->names = errand->router->atlas.version;
}

static void refuse_sequel(struct errand *errand, const struct order *order) {
    errand_fail(errand,
                "ERR in a MULTI that spans partitions, put '%s' after the other commands "
                "on its space",
                order->command->name);
}

/* The limit keeps a huge MULTI from taking quadratic time. */
static void set_sequels_aside(struct batch *batch) {
    enum { MOST_COMPARISONS = 1 << 20 };
    size_t comparisons = 0;
    for (size_t i = 0; i < batch->count; i++) {
        struct queued_order *queued = &batch->orders[i];
        if (!sequel_is_possible(&queued->order))
            continue;
        queued->is_sequel = true;
        for (size_t j = i + 1; j < batch->count && queued->is_sequel; j++) {
            comparisons += batch->orders[j].order.argc;
            queued->is_sequel = comparisons < MOST_COMPARISONS &&
                                !sequel_bears_on(&queued->order, &batch->orders[j].order);
        }
        queued->itinerary = (struct itinerary){.run = queued->is_sequel ? NULL : refuse_sequel};
    }
}

/* Between two routines, the commands for one partition have no bearing on those for another. */
static bool run_across(struct errand *errand, struct batch *batch, bool *is_run) {
    steps_begin_atomic(errand);
    errand->in_exec = true;
    if (!hold_watched(errand, &batch->watched, is_run))
        return false;
    if (!*is_run)
        return steps_undo(errand);
    if (errand->txn == 0)
        set_sequels_aside(batch);
    for (size_t first = 0, end = 0; first < batch->count; first = ++end) {
        plan_again(errand, batch, first);
        while (end < batch->count && !batch->orders[end].itinerary.run)
            end++;
        for (size_t i = 0; i < errand->router->map->member_count; i++) {
            struct remote *remote = errand->router->by_number[i];
            if (remote && !run_all_for(errand, remote, batch->orders + first, end - first))
                return false;
        }
        if (end < batch->count && !run_routine(errand, &batch->orders[end]))
            return false;
    }
    for (size_t i = 0; i < batch->count && errand->failure.size == 0; i++) {
        if (replies_is_error(batch->orders[i].reply))
            errand->failure = replies_text(batch->orders[i].reply);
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
    struct remote *sole = find_sole_partition(errand, &batch);
    bool is_run = false;
    if (!errand->route->has_lost_watches &&
        !(sole ? run_in_one(errand, &batch, sole, &is_run) : run_across(errand, &batch, &is_run)))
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
