#include "router/routes/batch.h"

#include "router/errands/visit.h"
#include "router/links/feeds.h"
#include "router/routes/routines.h"
#include "router/routes/sequels.h"
#include "router/routes/steady_reads.h"
#include "router/spaces/shares.h"
#include "router/spaces/spaces.h"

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

static bool goes_to(const struct queued_order *queued, const struct remote *remote) {
    return queued->itinerary.remote == remote || queued->itinerary.may_go_anywhere;
}

/* Sends that partition its commands as a MULTI. */
static bool run_in_one(struct errand *errand, struct batch *batch, struct remote *remote,
                       bool *is_run) {
    struct buffer text = {0};
    size_t count = 2;
    bool may_write = false;
    request_encode(&text, WORDS(BYTES("MULTI")));
    for (size_t i = 0; i < batch->count; i++) {
        const struct order *order = &batch->orders[i].order;
        if (!goes_to(&batch->orders[i], remote))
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
        if (goes_to(&batch->orders[i], remote))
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

/* As in EXEC, an error is just one of the replies. But what one server would have met before it ran
 * any command, or not at all, must not leave the others committed. */
static bool ends_batch(const struct errand *errand, struct bytes error) {
    static const char *const starts[] = {"LOCKED ",      "MISCONF ", "UNBLOCKED ",
                                         "UNAVAILABLE ", "OOM ",     "BUSY "};
    if (errand->error_is_own)
        return false;
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        if (bytes_start_with(error, bytes_of(starts[i])))
            return true;
    }
    return errand->txn == 0 && bytes_start_with(error, BYTES("ERR the transaction would "));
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
            replies_is_error(*reply) && ends_batch(errand, replies_text(*reply)))
            errand_accept(errand, orders[i].step.wire, *reply);
    }
    return errand_is_well(errand);
}

static bool run_routine(struct errand *errand, struct queued_order *queued, routine *run) {
    struct reply reply = {.protocol = errand->order->reply->protocol};
    size_t depth = errand->depth;
    queued->order.reply = &reply;
    errand->error_is_own = false;
    run(errand, &queued->order);
    bool has_failed = errand->error.size > 0 && !errand->visit.is_broken &&
                      !ends_batch(errand, buffer_bytes(&errand->error));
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

static void explain_aside(struct errand *errand, const struct order *order) {
    struct bytes reply;
    if (shares_run_aside(errand, router_owner(errand->router, order->argv[1]), (struct manner){0},
                         order->argc, order->argv, &reply))
        reply_raw(order->reply, reply);
}

/* They are no part of a transaction. So they cannot be steps, and must not correct a guess about a
 * name that the transaction has changed. */
static void put_inspections_aside(struct batch *batch, size_t first) {
    for (size_t i = first; i < batch->count; i++) {
        const char *name = batch->orders[i].order.command->name;
        if (strcmp(name, "txspace.info") == 0)
            batch->orders[i].itinerary = (struct itinerary){.run = space_info};
        else if (strcmp(name, "txspace.explain") == 0)
            batch->orders[i].itinerary = (struct itinerary){.run = explain_aside};
    }
}

/* A routine may have made a name a PARTITIONED space, or an ordinary key again. */
static void plan_again(struct errand *errand, struct batch *batch, size_t first) {
    const struct registry *registry = errand->router->server->service->registry;
    if (batch->names == errand->router->atlas.version)
        return;
    for (size_t i = first; i < batch->count; i++) {
        const struct order *order = &batch->orders[i].order;
        if (batch->orders[i].is_sequel)
            continue;
        batch->orders[i].itinerary =
            routing_plan(errand->router, registry_find_request(registry, order->argc, order->argv),
                         order, errand->txn);
    }
    put_inspections_aside(batch, first);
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
    /* A transaction that cannot be used refuses the EXEC, and not each of its commands. */
    if (errand->txn != 0 && !visit_begin(errand, NULL, false))
        return false;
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
            /* Also one that has left meanwhile: its commands make the errand start again. */
            struct remote *remote = errand->router->known[i];
            if (remote && !run_all_for(errand, remote, batch->orders + first, end - first))
                return false;
        }
        if (end < batch->count &&
            !run_routine(errand, &batch->orders[end], batch->orders[end].itinerary.run))
            return false;
    }
    for (size_t i = 0; i < batch->count && errand->failure.size == 0; i++) {
        if (replies_is_error(batch->orders[i].reply))
            errand->failure = replies_text(batch->orders[i].reply);
    }
    return true;
}

static bool only_reads_keys(const struct batch *batch) {
    for (size_t i = 0; i < batch->count; i++) {
        const struct queued_order *queued = &batch->orders[i];
        const struct itinerary *itinerary = &queued->itinerary;
        if (!itinerary->is_local && itinerary->run != route_read_each &&
            (itinerary->run || !routing_only_reads_keys(queued->order.command)))
            return false;
    }
    return batch->watched.count == 0;
}

static bool read_once(struct errand *errand, const struct pieces *keys, void *context) {
    struct batch *batch = context;
    for (size_t i = 0; i < keys->count; i++) {
        if (!run_in_one(errand, batch, keys->items[i].remote, &(bool){false}))
            return false;
    }
    for (size_t i = 0; i < batch->count && errand_is_well(errand); i++) {
        struct queued_order *queued = &batch->orders[i];
        if (queued->itinerary.run)
            run_routine(errand, queued, route_read_in_turn);
    }
    return errand_is_well(errand);
}

/* As on one server, plain reads wait for no open transaction. */
static bool read_across(struct errand *errand, struct batch *batch) {
    struct words words = {0};
    words_add(&words, BYTES(""));
    for (size_t i = 0; i < batch->count; i++)
        routing_list_keys(&batch->orders[i].order, &words);
    struct pieces keys = pieces_split(errand, words.count, words.items, 1);
    words_free(&words);
    return steady_read(errand, &keys, read_once, batch);
}

static void say_discarded(struct errand *errand) {
    struct bytes error = errand_keep(errand, buffer_bytes(&errand->error));
    errand->error.size = 0;
    errand_fail(errand, "EXECABORT Transaction discarded because of: %s", error.data);
}

bool batch_run(struct errand *errand, struct batch *batch, bool *is_run) {
    if (errand->txn != 0)
        put_inspections_aside(batch, 0);
    struct remote *sole = find_sole_partition(errand, batch);
    if (sole)
        return run_in_one(errand, batch, sole, is_run);
    if (errand->txn == 0 && only_reads_keys(batch))
        return *is_run = read_across(errand, batch);
    put_inspections_aside(batch, 0);
    bool is_done = run_across(errand, batch, is_run);
    if (errand_has_error(errand, "OOM "))
        say_discarded(errand);
    return is_done;
}
