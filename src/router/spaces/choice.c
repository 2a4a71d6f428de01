/* TAKEANY, BLPOP and their kin: taking from the first of several keys that has something.
 *
 * The keys are cut into *legs*: a PARTITIONED space, or keys that follow one another in the same
 * partition. A leg is taken from only after those before it have been seen empty once more since it
 * was seen to have something. So no commit is seen in a later key and missed in an earlier one. */
#include "router/spaces/search.h"
#include "router/spaces/spaces.h"

struct leg {
    struct remote *remote; /* NULL for a PARTITIONED space */
    size_t first;          /* the position of its first key */
    size_t end;
};

struct choice {
    struct vigil vigil;
    const struct order *order;
    size_t first_key;
    size_t end_of_keys;
    struct leg *legs;
    size_t leg_count;
    size_t current; /* the leg of the step in hand */
    bool is_tolerant;
    struct search search; /* of TAKEANY */
};

static bool is_takeany(const struct order *order) {
    return order->command->find_txn != NULL;
}

static bool note_key(void *context, size_t position, enum key_use use) {
    (void)use;
    struct choice *choice = context;
    const struct router *router = choice->vigil.errand->router;
    struct bytes key = choice->order->argv[position];
    bool is_parted = is_takeany(choice->order) && atlas_has(&router->atlas, key);
    struct remote *remote = is_parted ? NULL : router_owner(router, key);
    if (choice->leg_count == 0)
        choice->first_key = position;
    if (choice->leg_count == 0 || !remote || choice->legs[choice->leg_count - 1].remote != remote)
        choice->legs[choice->leg_count++] = (struct leg){remote, position};
    choice->legs[choice->leg_count - 1].end = choice->end_of_keys = position + 1;
    return true;
}

/* The request with only the keys that the legs from `first` to `end` have in that partition. */
static const struct bytes *cut(const struct choice *choice, const struct remote *remote,
                               size_t first, size_t end, size_t *argc) {
    struct errand *errand = choice->vigil.errand;
    const struct order *order = choice->order;
    size_t most = choice->legs[end - 1].end - choice->legs[first].first;
    size_t tail = order->argc - choice->end_of_keys;
    struct bytes *argv = errand_alloc(errand, (choice->first_key + most + tail) * sizeof *argv);
    size_t count = choice->first_key;
    memcpy(argv, order->argv, count * sizeof *argv);
    for (const struct leg *leg = choice->legs + first; leg < choice->legs + end; leg++) {
        for (size_t at = leg->first; at < leg->end && (!leg->remote || leg->remote == remote); at++)
            argv[count++] = order->argv[at];
    }
    if (order->command->keys[0].last == KEYS_COUNTED)
        argv[choice->first_key - 1] = errand_keep(errand, NUMBER(count - choice->first_key));
    memcpy(argv + count, order->argv + choice->end_of_keys, tail * sizeof *argv);
    *argc = count + tail;
    return count > choice->first_key ? argv : NULL;
}

/* While a step waits for a lock, only an earlier key could serve it. */
static void plan_posts(struct vigil *vigil, const struct remote *busy) {
    struct choice *choice = CONTAINER_OF(vigil, struct choice, vigil);
    struct parts parts = shares_list_parts(vigil->errand);
    size_t end = busy ? choice->current : choice->leg_count;
    for (size_t i = 0; i < parts.count && end > 0; i++) {
        size_t argc = 0;
        const struct bytes *argv = cut(choice, parts.remotes[i], 0, end, &argc);
        if (argv)
            vigil_add_post(vigil, parts.remotes[i], argc, argv);
    }
}

static bool has_key(const struct choice *choice, const struct leg *leg, struct bytes key) {
    for (size_t at = leg->first; at < leg->end; at++) {
        if (bytes_equal(choice->order->argv[at], key))
            return true;
    }
    return false;
}

static bool run_leg(struct choice *choice, bool peeks, struct bytes *reply) {
    struct vigil *vigil = &choice->vigil;
    const struct leg *leg = &choice->legs[choice->current];
    struct post *claim = vigil_find_claim(vigil, leg->remote);
    *reply = BYTES("");
    /* The claim has just found that leg empty, or comes before it. */
    if ((claim && !has_key(choice, leg, claim->key)) ||
        (choice->is_tolerant && !shares_is_at_hand(vigil->errand, leg->remote)))
        return true;
    size_t argc = 0;
    const struct bytes *argv =
        cut(choice, leg->remote, choice->current, choice->current + 1, &argc);
    struct manner manner = {MANNER_IMPATIENT | MANNER_ON_KEYS | (peeks ? MANNER_PEEKS : 0U)};
    return vigil_run(vigil, leg->remote, claim, manner, argc, argv, reply);
}

static void aim_search(struct choice *choice) {
    const struct order *order = choice->order;
    size_t tail = order->argc - choice->end_of_keys;
    struct bytes *argv = errand_alloc(choice->vigil.errand, (2 + tail) * sizeof *argv);
    argv[0] = BYTES("TXSPACE.TAKE");
    argv[1] = order->argv[choice->legs[choice->current].first];
    memcpy(argv + 2, order->argv + choice->end_of_keys, tail * sizeof *argv);
    choice->search.argc = 2 + tail;
    choice->search.argv = argv;
}

static bool peek_at_parts(struct search *search, bool *has_match) {
    struct manner manner = {MANNER_IMPATIENT | MANNER_PEEKS | MANNER_RANKED, .limit = 1};
    for (size_t i = 0; i < search->parts.count && !*has_match && !vigil_is_cut_short(search->vigil);
         i++) {
        struct remote *remote = search->parts.remotes[i];
        struct bytes reply = {0};
        if (!search_skips(search, remote) && !search_run(search, remote, manner, &reply))
            return false;
        *has_match = replies_elements(reply).size > 0;
    }
    return true;
}

static bool try_leg(struct choice *choice, bool peeks, bool *has_match) {
    struct reply *answer = choice->order->reply;
    struct search *search = &choice->search;
    struct bytes reply;
    bool is_plain = choice->legs[choice->current].remote != NULL;
    /* A merge cannot be given up halfway. */
    choice->vigil.is_restless = choice->current > 0 &&
                                (choice->vigil.blocks || is_takeany(choice->order)) &&
                                (is_plain || peeks || !search_is_ranked(search));
    if (is_plain) {
        if (!run_leg(choice, peeks, &reply))
            return false;
        *has_match = reply.size > 0;
        if (*has_match && !peeks)
            reply_raw(answer, reply);
        return true;
    }
    aim_search(choice);
    if (peeks)
        return peek_at_parts(search, has_match);
    if (!search_attempt(search))
        return false;
    *has_match = search->count > 0;
    if (*has_match) {
        reply_array(answer, 2);
        reply_bulk(answer, search->argv[1]);
        search_reply(search, answer);
    }
    return true;
}

/* Ends at the first that has a match, which is then `current`. */
static bool try_legs(struct choice *choice, size_t first, size_t end, bool peeks, bool *has_match) {
    *has_match = false;
    for (size_t i = first; i < end && !*has_match && !vigil_is_cut_short(&choice->vigil); i++) {
        choice->current = i;
        if (!try_leg(choice, peeks, has_match))
            return false;
    }
    return true;
}

/* In a transaction, the keys that it has passed stay locked as they would on one server. */
static bool take_from_first(struct choice *choice, size_t end) {
    struct vigil *vigil = &choice->vigil;
    struct errand *errand = vigil->errand;
    bool is_atomic = errand->txn != 0 && choice->leg_count > 1;
    if (is_atomic)
        steps_begin_atomic(errand);
    if (!try_legs(choice, 0, end, false, &vigil->is_served))
        return false;
    bool goes_on = !vigil->is_served && (vigil->blocks || vigil->is_interrupted);
    return !is_atomic || ((!goes_on || steps_undo(errand)) && steps_end_atomic(errand));
}

static bool attempt(struct vigil *vigil) {
    struct choice *choice = CONTAINER_OF(vigil, struct choice, vigil);
    const struct errand *errand = vigil->errand;
    size_t count = choice->leg_count;
    if (vigil_has_claims(vigil) || errand->in_exec || (errand->txn != 0 && !vigil->blocks)) {
        if (!take_from_first(choice, count))
            return false;
        if (vigil->is_served || vigil->blocks || errand->in_exec || errand->txn != 0)
            return true;
        vigil_drop_claims(vigil);
    }
    for (size_t tried = 1;;) {
        bool has_match = false;
        if (!take_from_first(choice, tried))
            return false;
        if (vigil->is_served || !try_legs(choice, tried, count, true, &has_match) || !has_match)
            return errand_is_well(errand);
        tried = choice->current + 1;
    }
}

/* If the timeout is malformed, the first step replies the error. */
static void parse_pop(struct choice *choice) {
    const struct order *order = choice->order;
    struct vigil *vigil = &choice->vigil;
    size_t position = order->command->keys[0].last == KEYS_COUNTED ? 1 : order->argc - 1;
    long double seconds = 0;
    vigil->blocks = (order->command->flags & COMMAND_BLOCKS) &&
                    number_parse_long_double(order->argv[position], &seconds);
    long double exact = seconds * 1000;
    if (exact > 0 && exact < (long double)(INT64_MAX / 2))
        vigil->timeout = (int64_t)exact + ((long double)(int64_t)exact < exact);
    choice->is_tolerant = vigil->blocks && !vigil->errand->in_exec;
}

static bool parse_takeany(struct choice *choice) {
    struct vigil *vigil = &choice->vigil;
    struct search *search = &choice->search;
    *search = (struct search){vigil->errand, vigil, .kind = SEARCH_TAKE, .passes = true};
    if (!search_parse(search, choice->order, choice->end_of_keys,
                      TAKES(WHERE) | TAKES(ORDERBY) | TAKES(COUNT) | TAKES(WITHMETA) |
                          TAKES(BLOCK) | TAKES(LOCKWAIT) | TAKES(TXN)))
        return false;
    vigil->blocks = search->blocks;
    vigil->timeout = search->timeout;
    vigil->manner.flags = search_is_ranked(search) ? MANNER_RANKED : 0U;
    choice->is_tolerant = search->is_tolerant;
    return true;
}

void space_choose(struct errand *errand, const struct order *order) {
    struct choice choice = {{errand, attempt, plan_posts, .names_keys = true}, order};
    bool do_lock = false;
    choice.legs = errand_alloc(errand, order->argc * sizeof *choice.legs);
    command_each_key(order->command, order->argc, order->argv, note_key, &choice);
    if (!is_takeany(order))
        parse_pop(&choice);
    else if (!parse_takeany(&choice))
        return;
    if (errand->txn != 0 && !steps_find_if_reads_lock(errand, &do_lock))
        return;
    choice.is_tolerant &= errand->txn == 0 || errand->visit.level != LEVEL_SERIALIZABLE;
    choice.vigil.needs_all = !choice.is_tolerant;
    if (vigil_keep(&choice.vigil) && !choice.vigil.is_served)
        reply_null_array(order->reply);
    buffer_free(&choice.search.entries);
}
