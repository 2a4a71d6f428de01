/* A search whose order holds across the parts (txn/entries/ranks.h).
 *
 * It peeks at the best matches of each part, which tells where the reply ends. A read that locks
 * nothing is then done. Any other runs for real in the parts that have a share, up to that end. So
 * it waits only for what comes before the end, and locks only what it replies. If that does not
 * yield as many as it should, another has been faster, and it is undone and starts again. */
#include "router/spaces/search.h"

#include <stdlib.h>

struct candidate {
    struct rank rank;
    struct remote *remote;
    struct bytes item; /* the entry, or an enum ranked_mark */
};

struct candidates {
    struct candidate *items;
    size_t count;
    size_t capacity;
};

static void add_all(struct candidates *list, struct remote *remote, struct bytes reply) {
    for (struct bytes rest = replies_elements(reply); rest.size > 0;) {
        struct rank rank = {{.kind = SORT_MISSING}, (uint64_t)replies_integer(replies_next(&rest))};
        rank.slot = (unsigned)replies_integer(replies_next(&rest));
        struct bytes value = replies_next(&rest);
        if (!replies_is_null(value))
            rank.value = sort_value_of(replies_text(value));
        if (list->count == list->capacity) {
            list->capacity = 2 * list->capacity + 16;
            list->items = memory_realloc(list->items, list->capacity * sizeof *list->items);
        }
        list->items[list->count++] = (struct candidate){rank, remote, replies_next(&rest)};
    }
}

static int compare_rising(const void *a, const void *b) {
    return rank_compare(false, a, b);
}

static int compare_falling(const void *a, const void *b) {
    return rank_compare(true, a, b);
}

static void sort(const struct search *search, struct candidates *list) {
    if (list->count > 1)
        qsort(list->items, list->count, sizeof *list->items,
              search->is_descending ? compare_falling : compare_rising);
}

static size_t count_wanted(const struct search *search, const struct candidates *list) {
    return list->count < search->limit ? list->count : search->limit;
}

static bool is_locked(const struct candidate *candidate) {
    return replies_integer(candidate->item) == RANKED_LOCKED;
}

/* One more than the limit tells a scan whether it has come to the end. */
static bool peek(struct search *search, struct candidates *list) {
    struct manner manner = {MANNER_RANKED | MANNER_PEEKS | MANNER_IMPATIENT};
    bool is_paged = search->kind == SEARCH_SCAN || search->kind == SEARCH_BROWSE;
    manner.limit = is_paged ? search->limit + 1 : 0;
    list->count = 0;
    for (size_t i = 0; i < search->parts.count; i++) {
        struct remote *remote = search->parts.remotes[i];
        const struct post *claim = search_find_claim(search, remote);
        struct bytes reply = claim ? claim->found : BYTES("");
        if (!claim && !search_skips(search, remote) && !search_run(search, remote, manner, &reply))
            return false;
        add_all(list, remote, reply);
    }
    sort(search, list);
    return true;
}

static void keep_best(struct search *search, const struct candidates *list) {
    search->count = count_wanted(search, list);
    for (size_t i = 0; i < search->count; i++)
        buffer_append(&search->entries, list->items[i].item);
    if (search->count > 0)
        search->last = list->items[search->count - 1].rank;
}

static bool is_final(const struct search *search, const struct candidates *seen) {
    for (size_t i = 0; i < count_wanted(search, seen); i++) {
        if (replies_is(seen->items[i].item, ':'))
            return false;
    }
    return true;
}

/* Also a part without a share may have a template to lock, a cursor's locks to release, or an
 * uncommitted entry to wait for. */
static bool concerns_all(const struct search *search, const struct candidates *seen) {
    const struct errand *errand = search->errand;
    if (search->is_stable ||
        (search->says_if_exists && seen->count == 0 && search->level == LEVEL_READ_COMMITTED))
        return true;
    return search->level == LEVEL_SERIALIZABLE && !search->passes &&
           (errand->txn != 0 || errand->depth > 0) && (seen->count > 0 || !search->vigil->blocks);
}

/* Those with a share come first. Returns how many there are in all. */
static size_t choose_parts(struct search *search, const struct candidates *seen,
                           struct remote **chosen) {
    bool *has_share = errand_alloc(search->errand, MOST_PARTITIONS);
    for (size_t i = 0; i < count_wanted(search, seen); i++)
        has_share[seen->items[i].remote->number] = true;
    size_t count = 0;
    for (size_t i = 0; i < search->parts.count; i++) {
        if (has_share[search->parts.remotes[i]->number])
            chosen[count++] = search->parts.remotes[i];
    }
    for (size_t i = 0; i < search->parts.count && concerns_all(search, seen); i++) {
        struct remote *remote = search->parts.remotes[i];
        if (!has_share[remote->number] && !search_skips(search, remote))
            chosen[count++] = remote;
    }
    return count;
}

struct round {
    struct remote **parts;
    size_t part_count;
    struct manner manner;
    size_t least_of_first;
    size_t total;
    struct candidates got;
};

static bool run_round(struct search *search, struct round *round) {
    for (size_t i = 0; i < round->part_count; i++) {
        struct bytes reply;
        round->manner.least = i == 0 ? round->least_of_first : 0;
        if (!search_run(search, round->parts[i], round->manner, &reply))
            return false;
        size_t before = round->got.count;
        add_all(&round->got, round->parts[i], reply);
        round->total += round->got.count - before + (size_t)replies_integer(reply);
        if (round->total < round->manner.least)
            break;
    }
    return true;
}

static bool fetch(struct search *search, const struct candidates *seen, bool *is_sound) {
    struct errand *errand = search->errand;
    struct round round = {errand_alloc(errand, search->parts.count * sizeof(void *)),
                          .manner = {MANNER_RANKED | MANNER_CONTENT}};
    round.part_count = choose_parts(search, seen, round.parts);
    struct window *window = &round.manner.window;
    window->has_last = seen->count > 0 && seen->count >= search->limit;
    if (window->has_last)
        window->last = seen->items[search->limit - 1].rank;
    /* What is to wait for a match if it finds none must not have locked its template by then. */
    if (round.part_count == 1 && window->has_last && !search->is_stable)
        round.least_of_first = search->limit;
    else if (search->vigil->blocks && seen->count > 0)
        round.least_of_first = 1;
    bool leaves_traces = search_leaves_traces(search);
    bool is_atomic = leaves_traces && (round.part_count > 1 || search->is_stable);
    if (is_atomic)
        steps_begin_atomic(errand);
    bool is_done = run_round(search, &round);
    *is_sound = round.total >= round.least_of_first &&
                (round.total >= search->limit || !window->has_last) &&
                (round.total <= search->limit || !leaves_traces);
    if (is_done && *is_sound) {
        sort(search, &round.got);
        keep_best(search, &round.got);
        search->count = round.total < search->limit ? round.total : search->limit;
    }
    memory_free(round.got.items);
    bool is_void = !*is_sound || (round.total == 0 && errand->txn == 0 && errand->depth == 1);
    return is_done &&
           (!is_atomic || ((!is_void || steps_undo(errand)) && steps_end_atomic(errand)));
}

static void find_sequel(struct search *search, const struct candidates *seen) {
    bool knows_all = true;
    for (size_t i = 0; i < seen->count; i++)
        knows_all &= !is_locked(&seen->items[i]);
    bool is_full = search->count == search->limit;
    search->has_more = is_full && (seen->count != search->limit || !knows_all);
    search->ends_in_tie =
        search->has_more && (!knows_all || seen->count < search->limit ||
                             seen->items[search->limit].rank.order == search->last.order);
}

bool search_merge(struct search *search) {
    struct errand *errand = search->errand;
    struct candidates seen = {0};
    bool is_sound = false;
    bool is_done = true;
    const struct kept *mark = errand->kept;
    while (is_done && !is_sound) {
        is_done = peek(search, &seen);
        is_sound = is_done && is_final(search, &seen) && !concerns_all(search, &seen);
        if (is_sound)
            keep_best(search, &seen);
        else if (is_done)
            is_done = fetch(search, &seen, &is_sound);
        if (is_done && !is_sound) {
            vigil_forget_try(search->vigil, mark);
            if (vigil_is_cut_short(search->vigil))
                break;
            is_done = !(errand->is_abandoned || errand_must_stop(errand)) ||
                      errand_fail(errand, "ERR the client has gone");
        }
    }
    if (is_sound && is_done)
        find_sequel(search, &seen);
    memory_free(seen.items);
    return is_done;
}
