/* A search without an order across the parts. It goes from part to part until it has enough: first
 * for matches that are free, and then, unless it passes over the others, for those too. */
#include "router/spaces/search.h"

static bool uses_hints(const struct search *search) {
    return search->kind == SEARCH_TAKE && !search->has_conditions;
}

/* Those with claims come first. Hints say nothing about a template, so that starts at random. */
static struct remote **plan_turns(const struct search *search) {
    struct errand *errand = search->errand;
    struct router *router = errand->router;
    size_t count = search->parts.count;
    struct remote **turns = errand_alloc(errand, count * sizeof(void *));
    uint16_t numbers[MOST_PARTITIONS];
    bool has_hints = uses_hints(search) && router->atlas.epoch == errand->epoch;
    size_t first = 0;
    if (has_hints)
        atlas_plan_take(&router->atlas, search->argv[1], numbers);
    else if (search_changes(search))
        first = random_below(&router->server->service->random, count);
    for (size_t i = 0, claims = 0; i < count; i++) {
        struct remote *remote =
            has_hints ? router->by_number[numbers[i]] : search->parts.remotes[(first + i) % count];
        size_t place = search_find_claim(search, remote) ? claims++ : i;
        turns[i] = turns[place];
        turns[place] = remote;
    }
    return turns;
}

/* Returns how many matches the reply has. */
static size_t take_reply(struct search *search, struct bytes reply) {
    if (replies_is(reply, ':') || reply.size == 0)
        return (size_t)replies_integer(reply);
    struct bytes entries = search->has_count ? replies_elements(reply) : reply;
    size_t count = 0;
    buffer_append(&search->entries, entries);
    while (replies_next(&entries).size > 0)
        count++;
    return count;
}

static bool visit_part(struct search *search, struct remote *remote, struct manner manner) {
    struct bytes reply;
    manner.flags |= MANNER_IMPATIENT;
    manner.limit = search->limit == SIZE_MAX ? 0 : search->limit - search->count;
    if (!search_run(search, remote, manner, &reply))
        return false;
    size_t count = take_reply(search, reply);
    search->count += count;
    if (uses_hints(search) && count >= manner.least)
        atlas_note_take(&search->errand->router->atlas, search->argv[1], remote->number, count);
    return true;
}

static bool wants_more(const struct search *search) {
    return search->count < search->limit && !vigil_is_cut_short(search->vigil);
}

/* It notes a part that is not at hand as missing, as the others may well be enough. */
static bool gather_free(struct search *search, struct remote **turns) {
    for (size_t i = 0; i < search->parts.count && wants_more(search); i++) {
        if (!search->is_tolerant && !shares_is_at_hand(search->errand, turns[i]))
            search->missing = turns[i];
        else if (!search_skips(search, turns[i]) &&
                 !visit_part(search, turns[i], (struct manner){MANNER_PASSES}))
            return false;
    }
    return true;
}

/* All who wait for locks go through the parts in the same order. */
static bool gather_all(struct search *search) {
    bool is_done = true;
    search->missing = NULL;
    search->vigil->is_restless = search->limit == 1 && search->kind != SEARCH_CHANGE;
    for (size_t i = 0; i < search->parts.count && is_done && wants_more(search); i++) {
        struct remote *remote = search->parts.remotes[i];
        is_done = search_skips(search, remote) || visit_part(search, remote, (struct manner){0});
    }
    search->vigil->is_restless = false;
    return is_done;
}

bool search_glance(struct search *search) {
    bool throws = search->throws;
    search->throws = false;
    bool is_done = gather_free(search, plan_turns(search));
    search->throws = throws;
    return is_done;
}

static bool gather(struct search *search, struct remote **turns, bool is_atomic) {
    bool has_claims = vigil_has_claims(search->vigil);
    if (search->limit == SIZE_MAX && !search->passes && !has_claims)
        return gather_all(search);
    if (!gather_free(search, turns))
        return false;
    /* To give up what it has been woken for would only pass that round among the waiters. */
    bool is_content =
        search->passes ? search->is_tolerant || !search->missing : has_claims && search->count > 0;
    if (is_content || !wants_more(search))
        return true;
    if (is_atomic && search->count > 0 && !steps_undo(search->errand))
        return false;
    search_forget(search);
    return gather_all(search);
}

/* A change of several entries needs no transaction if one part has enough. */
static bool try_one_part(struct search *search, struct remote *remote) {
    struct errand *errand = search->errand;
    if (errand->txn != 0 || errand->depth > 0 || search->limit == SIZE_MAX ||
        vigil_has_claims(search->vigil) || !shares_is_at_hand(errand, remote))
        return true;
    return visit_part(search, remote, (struct manner){MANNER_PASSES, .least = search->limit});
}

bool search_sweep(struct search *search) {
    struct errand *errand = search->errand;
    struct remote **turns = plan_turns(search);
    if (search->throws && search->is_tolerant) {
        for (size_t i = 0; i < search->parts.count; i++)
            search_skips(search, turns[i]);
    }
    if (search->limit == 1 || !search_leaves_traces(search))
        return gather(search, turns, false);
    if (!try_one_part(search, turns[0]))
        return false;
    if (search->count > 0)
        return true;
    steps_begin_atomic(errand);
    if (!gather(search, turns, true))
        return false;
    bool goes_on = search->count == 0 && (errand->txn == 0 || search->vigil->blocks);
    return (!goes_on || steps_undo(errand)) && steps_end_atomic(errand);
}
