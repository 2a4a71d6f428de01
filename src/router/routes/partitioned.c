#include "router/routes/partitioned.h"

#include "router/routes/routines.h"
#include "router/spaces/shares.h"
#include "router/spaces/spaces.h"

static bool is(const struct order *order, const char *name) {
    return strcmp(order->command->name, name) == 0;
}

static size_t find_id(const struct order *order) {
    return order->command->find_id ? order->command->find_id(order->argc, order->argv) : 0;
}

bool partitioned_locate(const struct router *router, const struct order *order, size_t position,
                        struct bytes *name) {
    *name = order->argv[position];
    if (!atlas_has(&router->atlas, *name))
        return true;
    if (position == 1 && find_id(order) != 0)
        *name = order->argv[find_id(order)];
    return !(order->command->flags & COMMAND_RUNS_SCRIPT);
}

static void delete_keys(struct errand *errand, const struct order *order) {
    struct bytes *others = errand_alloc(errand, order->argc * sizeof *others);
    struct reply reply = {.protocol = 2};
    struct order rest = {order->command, 1, others, &reply};
    int64_t count = 0;
    others[0] = order->argv[0];
    steps_begin_atomic(errand);
    for (size_t i = 1; i < order->argc; i++) {
        if (!atlas_has(&errand->router->atlas, order->argv[i]))
            others[rest.argc++] = order->argv[i];
        else if (space_delete(errand, order->argv[0], order->argv[i]))
            count++;
        else
            return;
    }
    if (rest.argc > 1)
        route_write_each(errand, &rest);
    reply_integer(order->reply, count + replies_integer(buffer_bytes(&reply.buffer)));
    buffer_free(&reply.buffer);
}

/* `greatest` is that of the replies. */
static bool run_in_all(struct errand *errand, const struct order *order, unsigned flags,
                       int64_t *greatest) {
    struct parts parts = shares_list_parts(errand);
    for (size_t i = 0; i < parts.count; i++) {
        struct bytes reply;
        if (!shares_run(errand, parts.remotes[i], (struct manner){MANNER_ON_PART | flags},
                        order->argc, order->argv, &reply))
            return false;
        if (*greatest < replies_integer(reply))
            *greatest = replies_integer(reply);
    }
    return true;
}

/* Asking the last part again only yields a token. */
static void lock_all(struct errand *errand, const struct order *order) {
    if (errand->txn != 0)
        steps_begin_atomic(errand);
    if (!run_in_all(errand, order, 0, &(int64_t){0}))
        return;
    errand->manner = shares_encode(errand, (struct manner){MANNER_ON_PART});
    route_lock(errand, order);
    errand->manner = (struct bytes){0};
}

/* It cannot be undone, so all parts first say whether they would refuse it. */
static void unlock_all(struct errand *errand, const struct order *order) {
    int64_t was_held = 0;
    if (run_in_all(errand, order, MANNER_PEEKS, &was_held) &&
        run_in_all(errand, order, 0, &was_held))
        reply_integer(order->reply, was_held);
}

static void run_script(struct errand *errand, const struct order *order) {
    struct remote *owner = routing_first_owner(errand->router, order);
    errand->manner = shares_encode(errand, (struct manner){0});
    if (owner)
        steps_forward(errand, owner, order);
    else
        route_keyless_script(errand, order);
    errand->manner = (struct bytes){0};
}

struct naming {
    const struct atlas *atlas;
    const struct bytes *argv;
};

static bool is_ordinary(void *context, size_t position, enum key_use use) {
    (void)use;
    const struct naming *naming = context;
    return !atlas_has(naming->atlas, naming->argv[position]);
}

static bool names_any(const struct router *router, const struct order *order) {
    return router->atlas.spaces.count > 0 &&
           !command_each_key(order->command, order->argc, order->argv, is_ordinary,
                             &(struct naming){&router->atlas, order->argv});
}

routine *partitioned_claim(struct router *router, const struct order *order, bool has_other_slot) {
    static const struct {
        const char *name;
        routine *run;
    } routines[] = {
        {"txspace.take", space_take},
        {"txspace.write", space_write_anywhere},
        {"txspace.read", space_read},
        {"txspace.takeany", space_choose},
        {"txspace.change", space_change},
        {"txspace.count", space_count},
        {"txspace.scan", space_scan},
        {"txspace.browse", space_browse},
        {"txspace.info", space_info},
        {"txspace.index", space_adjust},
        {"txspace.pause", space_adjust},
        {"txspace.resume", space_adjust},
        {"txspace.lock", lock_all},
        {"txspace.unlock", unlock_all},
        {"del", delete_keys},
        {"unlink", delete_keys},
    };
    const struct command *command = order->command;
    if (command->defines_part) {
        bool ceases = !has_other_slot && atlas_has(&router->atlas, order->argv[1]);
        return ceases || command->defines_part(order->argc, order->argv) ? space_define : NULL;
    }
    if (!names_any(router, order))
        return NULL;
    if (command->flags & COMMAND_RUNS_SCRIPT)
        return has_other_slot ? NULL : run_script;
    if (find_id(order) != 0) {
        if (is(order, "txspace.write"))
            atlas_note_write(&router->atlas, order->argv[1],
                             router_owner(router, order->argv[2])->number);
        return NULL;
    }
    for (size_t i = 0; i < COUNT_OF(routines); i++) {
        if (is(order, routines[i].name))
            return routines[i].run;
    }
    return NULL;
}

static void learn_names(struct errand *errand, const struct order *order) {
    struct words words = {0};
    words_add(&words, BYTES(INTERNAL_COMMAND));
    words_add(&words, BYTES("PARTED"));
    routing_list_keys(order, &words);
    struct bytes rest =
        replies_elements(errand_ask(errand, remote_any(errand->router), words.count, words.items));
    for (size_t i = 2; rest.size > 0; i++)
        atlas_set(&errand->router->atlas, words.items[i],
                  replies_integer(replies_next(&rest)) != 0);
    words_free(&words);
}

bool partitioned_recheck(struct errand *errand, const struct order *order) {
    struct router *router = errand->router;
    bool moves = is(order, "rename") || is(order, "renamenx") || is(order, "copy");
    uint64_t version = router->atlas.version;
    if (!moves && !(order->command->flags & COMMAND_RUNS_SCRIPT))
        return true;
    /* The answer is of what is committed, and a refusal of what the transaction has done since. */
    if (!moves && errand->txn != 0 && errand->has_asked_for_names && errand->was_refused)
        return true;
    errand->has_asked_for_names = true;
    learn_names(errand, order);
    if (moves && names_any(router, order))
        return errand_fail(errand, "ERR '%s' cannot be used on a PARTITIONED space",
                           order->command->name);
    errand->must_restart = !moves && version != router->atlas.version;
    return !errand->must_restart;
}
