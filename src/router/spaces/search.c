#include "router/spaces/search.h"

#include "router/errands/visit.h"
#include "router/spaces/steadiness.h"
#include "session/dispatch.h"

enum { DEFAULT_SCAN_COUNT = 10 };

static bool has_modifier(const struct options *options, enum modifier modifier) {
    return options->modifiers & MODIFIER_BIT(modifier);
}

static bool take_numbers(struct search *search, const struct options *options) {
    bool is_paged = search->kind == SEARCH_SCAN || search->kind == SEARCH_BROWSE;
    int64_t limit = is_paged ? DEFAULT_SCAN_COUNT : 1;
    search->has_count = options_have(options, OPTION_COUNT);
    search->blocks = options_have(options, OPTION_BLOCK);
    bool wants_all =
        search->kind == SEARCH_COUNT ||
        (search->has_count && !is_paged && bytes_is(options_text(options, OPTION_COUNT), "all"));
    if (!wants_all && !options_number(options, OPTION_COUNT, 1, INT64_MAX, &limit))
        return false;
    search->limit = wants_all ? SIZE_MAX : (size_t)limit;
    return options_number(options, OPTION_BLOCK, 0, INT64_MAX, &search->timeout);
}

static void take_options(struct search *search, const struct options *options) {
    if (options->policy.level != LEVEL_UNNAMED)
        search->level = options->policy.level;
    bool is_serializable = search->level == LEVEL_SERIALIZABLE;
    search->has_conditions = options->template.count > 0;
    search->has_ordering = options->ordering.has_field;
    search->is_descending = options->ordering.is_descending;
    search->is_stable = options_have(options, OPTION_STABLE);
    search->says_if_exists = has_modifier(options, MODIFIER_IF_EXISTS);
    search->throws = has_modifier(options, MODIFIER_THROW_PARTIAL_FAILURE);
    search->passes |= has_modifier(options, MODIFIER_SKIP_LOCKED) ||
                      (search->kind == SEARCH_TAKE && !search->says_if_exists && !is_serializable);
    bool is_read = search->kind == SEARCH_READ;
    if (is_serializable || (!is_read && search->kind != SEARCH_TAKE))
        search->is_tolerant = false;
    else if (search->throws)
        search->is_tolerant = is_read && search->has_count;
    else
        search->is_tolerant = search->has_count || (search->blocks && !search->errand->in_exec) ||
                              (!is_read && search->passes);
}

static bool inherit_level(struct search *search) {
    struct errand *errand = search->errand;
    const struct route *route = errand->route;
    if (errand->txn == 0) {
        search->level = (route->client ? route->client->session.defaults : route->defaults).level;
        return true;
    }
    if (!errand->visit.wire && !visit_begin(errand, NULL, false))
        return false;
    search->level = errand->visit.level;
    return true;
}

bool search_parse(struct search *search, const struct order *order, size_t first,
                  option_set taken) {
    struct errand *errand = search->errand;
    search->parts = shares_list_parts(errand);
    if (!inherit_level(search))
        return false;
    struct reply complaint = {.protocol = 2};
    struct call call = {errand->router->server->service,
                        NULL,
                        order->command,
                        order->argc,
                        order->argv,
                        &complaint};
    struct options options;
    if (options_parse(&options, &call, first, taken) && take_numbers(search, &options))
        take_options(search, &options);
    options_free(&options);
    struct bytes error = dispatch_error_at(&complaint, 0);
    if (error.size > 0)
        errand_fail(errand, "%.*s", (int)error.size, error.data);
    buffer_free(&complaint.buffer);
    return errand_is_well(errand);
}

void search_forget(struct search *search) {
    search->count = search->entries.size = 0;
    search->has_more = false;
}

bool search_skips(struct search *search, struct remote *remote) {
    if (!search->is_tolerant || shares_is_at_hand(search->errand, remote))
        return false;
    if (search->throws && errand_reach(search->errand, remote, true))
        return false;
    search->missing = remote;
    return true;
}

struct post *search_find_claim(const struct search *search, const struct remote *remote) {
    struct post *claim = vigil_find_claim(search->vigil, remote);
    bool is_other = claim && search->vigil->names_keys && !bytes_equal(claim->key, search->argv[1]);
    return is_other ? NULL : claim;
}

bool search_run(struct search *search, struct remote *remote, struct manner manner,
                struct bytes *reply) {
    manner.flags |= MANNER_ON_PART | (search->passes ? MANNER_PASSES : 0U);
    manner.level = search->level;
    manner.window.first_slot = search->first_slot;
    return vigil_run(search->vigil, remote, search_find_claim(search, remote), manner, search->argc,
                     search->argv, reply);
}

static bool look(struct search *search) {
    search_forget(search);
    search->missing = NULL;
    return search_is_ranked(search) ? search_merge(search) : search_sweep(search);
}

/* Whether no seal has begun or ended between the two. See txn/entries/part_seals.h. */
static bool were_calm(const struct bytes *before, const struct bytes *after, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (!bytes_equal(before[i], after[i]))
            return false;
    }
    return true;
}

static bool waits_for_writers(const struct search *search, const struct bytes *calm, size_t count) {
    bool can_lock = false;
    for (size_t i = 0; i < count; i++) {
        struct bytes rest = replies_elements(calm[i]);
        can_lock |= replies_integer(replies_next(&rest)) != 0;
    }
    return can_lock && search->errand->txn == 0 &&
           (search->level == LEVEL_UNNAMED ? search->kind == SEARCH_READ
                                           : search->level >= LEVEL_REPEATABLE_READ);
}

static bool look_under_locks(struct search *search) {
    struct errand *errand = search->errand;
    enum level level = search->level;
    search->level = LEVEL_SERIALIZABLE;
    steps_begin_atomic(errand);
    bool is_done = look(search) && steps_undo(errand) && steps_end_atomic(errand);
    search->level = level;
    return is_done;
}

/* For a read that keeps no locks, so that it sees a commit in all parts or in none. */
static bool look_steadily(struct search *search) {
    struct errand *errand = search->errand;
    struct bytes key = search->argv[1];
    struct steadiness steadiness = {0};
    do {
        size_t count = 0;
        size_t later_count = 0;
        bool holds = steadiness.milliseconds > 0;
        if (holds)
            errand_ask_each(errand, NULL, &count,
                            PART_WORDS("CALM", key, NUMBER(steadiness.milliseconds)));
        struct bytes *before =
            errand_ask_each(errand, NULL, &count, PART_WORDS("STIRRED", key, NUMBER(false)));
        bool is_done = look(search);
        struct bytes *after =
            errand_ask_each(errand, NULL, &later_count, PART_WORDS("STIRRED", key, NUMBER(holds)));
        if (!is_done || were_calm(before, after, count) || vigil_is_cut_short(search->vigil))
            return is_done;
        if (waits_for_writers(search, before, count))
            return look_under_locks(search);
    } while (steadiness_try_again(errand, &steadiness));
    return false;
}

static bool may_be_torn(const struct search *search) {
    const struct errand *errand = search->errand;
    if (search_changes(search) || search->passes || search->kind == SEARCH_BROWSE ||
        search->parts.count == 1 || errand->depth > 0)
        return false;
    return errand->txn != 0 ? search->level == LEVEL_READ_COMMITTED
                            : search->level != LEVEL_DIRTY_READ;
}

bool search_attempt(struct search *search) {
    bool needs_all = search->throws || search->level == LEVEL_SERIALIZABLE;
    if (needs_all && !search->is_tolerant && !shares_reach_all(search->errand, &search->parts))
        return false;
    if (!may_be_torn(search))
        return look(search);
    if (search->limit == 1 && !search_is_ranked(search)) {
        search_forget(search);
        if (!search_glance(search))
            return false;
        if (search->count > 0 && !search->throws)
            return true;
    }
    return look_steadily(search);
}

void search_reply(const struct search *search, struct reply *reply) {
    struct errand *errand = search->errand;
    bool is_partial = search->throws && search->missing;
    if (search->has_count)
        reply_array(reply, search->count + is_partial);
    else if (search->count == 0)
        reply_null_array(reply);
    if (search->count > 0)
        reply_raw(reply, buffer_bytes(&search->entries));
    if (!is_partial)
        return;
    size_t mark = reply_mark(reply);
    reply_error(reply, UNAVAILABLE_ERROR, search->missing->name.data,
                "the entries in its part are missing here");
    errand->failure = errand_keep(errand, dispatch_error_at(reply, mark));
}
