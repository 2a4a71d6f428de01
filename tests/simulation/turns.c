#include "turns.h"

static int group_of(const struct item *item) {
    return pairs_get(&item->pairs, FIELD_GROUP);
}

/* Those of this run and then those before it, newest first; NULL after the last. */
static const struct gift *gift_at(const struct trial *trial, int age) {
    const struct model *model = trial->model;
    if (age < trial->found.gift_count)
        return &trial->gifts[trial->found.gift_count - 1 - age];
    age -= trial->found.gift_count;
    bool is_known = age < model->gift_count && age < MOST_GIFTS;
    return is_known ? &model->gifts[(model->gift_count - 1 - age) % MOST_GIFTS] : NULL;
}

static enum certainty is_of_space(const struct search *search, const struct gift *gift) {
    const struct trial *trial = search->trial;
    if (gift->generation == search->view.generation)
        return SURELY;
    if (transaction_revision(trial->txn, search->operation->key, NO_ID))
        return MAYBE;
    for (int key = 0; key < KEYS; key++) {
        if (trial->model->committed[key].generation == gift->generation)
            return NO;
    }
    return MAYBE;
}

/* Of the doubtful gifts it chooses only how many count, which keeps the choices few. */
static int find_allowance(struct search *search) {
    struct trial *trial = search->trial;
    int counts[SURELY + 1] = {0};
    const struct gift *gift = NULL;
    for (int age = 0; (gift = gift_at(trial, age)) && gift->time + RATE_SPAN >= trial->now; age++)
        counts[gift->is_rated ? is_of_space(search, gift) : NO]++;
    int allowance = search->view.rules.rate - counts[SURELY];
    while (allowance > 0 && counts[MAYBE]-- > 0 && trial_choose(trial, true))
        allowance--;
    return allowance > 0 ? allowance : 0;
}

void turns_throttle(struct search *search) {
    const struct value *view = &search->view;
    if (!operation_hands_out(search->operation) || search->trial->purpose == TO_REPLAY_ALONE ||
        (!view->is_paused && view->rules.rate == 0))
        return;
    int allowance = view->is_paused ? 0 : find_allowance(search);
    if (allowance >= search->limit)
        return;
    search->limit = allowance;
    search->trial->found.is_weak = true;
    search->keeps_order = search->operation->sorting.is_set || search->level == LEVEL_SERIALIZABLE;
}

bool turns_decide(const struct search *search) {
    return search->view.rules.is_fair && operation_hands_out(search->operation) &&
           !search->operation->sorting.is_set;
}

/* The stamps between which a group last went to the back. */
struct interval {
    int earliest;
    int latest;
};

static struct interval find_interval(const struct search *search, const struct item *item) {
    const struct trial *trial = search->trial;
    struct interval interval = {0, item->stamp};
    const struct gift *gift = NULL;
    for (int age = 0; interval.earliest == 0 && (gift = gift_at(trial, age)); age++) {
        enum certainty counts = gift->group == group_of(item) ? is_of_space(search, gift) : NO;
        if (counts != NO && gift->stamp > interval.latest)
            interval.latest = gift->stamp;
        /* Any DEFINE may have lined the groups up anew, even one that was rolled back. */
        if (counts == SURELY)
            interval.earliest = gift->stamp > trial->model->last_definition ? gift->stamp : 1;
    }
    return interval;
}

/* Its oldest match need not be the one that is in the reply. */
static size_t place_of_group(const struct search *search, const struct item *member) {
    size_t first = SIZE_MAX;
    for (int i = 0; i < value_items(&search->view); i++) {
        const struct item *item = &search->view.items[i];
        size_t place =
            group_of(item) == group_of(member) ? search_place_in_reply(search, item) : SIZE_MAX;
        first = place < first ? place : first;
    }
    return first;
}

static bool comes_first(struct search *search, const struct item *item, const struct item *other) {
    struct interval own = find_interval(search, item);
    struct interval others = find_interval(search, other);
    if (own.latest < others.earliest || others.latest < own.earliest)
        return own.latest < others.earliest;
    return trial_choose(search->trial,
                        place_of_group(search, item) < place_of_group(search, other));
}

void turns_sort(struct search *search, const struct item **matches, int count) {
    const struct item *heads[MOST_ITEMS];
    const struct item *unsorted[MOST_ITEMS];
    int head_count = 0;
    search->trial->found.is_weak = true;
    for (int i = 0; i < count; i++) {
        unsorted[i] = matches[i];
        bool is_head = true;
        for (int j = 0; j < i; j++)
            is_head &= group_of(matches[j]) != group_of(matches[i]);
        if (!is_head)
            continue;
        int place = head_count++;
        for (; place > 0 && comes_first(search, matches[i], heads[place - 1]); place--)
            heads[place] = heads[place - 1];
        heads[place] = matches[i];
    }
    for (int head = 0; head < head_count; head++) {
        for (int i = 0; i < count; i++) {
            if (group_of(unsorted[i]) == group_of(heads[head]))
                *matches++ = unsorted[i];
        }
    }
}

void turns_defer_ungrouped(const struct item **matches, int count) {
    for (int i = 1; i < count; i++) {
        const struct item *item = matches[i];
        int place = i;
        for (; place > 0 && group_of(item) != MISSING && group_of(matches[place - 1]) == MISSING;
             place--)
            matches[place] = matches[place - 1];
        matches[place] = item;
    }
}

void turns_spend(struct search *search) {
    struct trial *trial = search->trial;
    const struct rules *rules = &search->view.rules;
    /* The stamps go even without a rate, as one may have come or gone by the serial replay. */
    int stamp = trial->found.last_stamp;
    trial->found.last_stamp += search->count;
    if (!operation_hands_out(search->operation) || (rules->rate == 0 && !rules->is_fair))
        return;
    for (int i = 0; i < search->count; i++)
        trial->gifts[trial->found.gift_count++] = (struct gift){
            .generation = search->view.generation,
            .group = group_of(search->picks[i]),
            .stamp = ++stamp,
            .is_rated = rules->rate != 0,
            .time = trial->now,
        };
}

void turns_remember(const struct trial *trial) {
    struct model *model = trial->model;
    for (int i = 0; i < trial->found.gift_count; i++)
        model->gifts[model->gift_count++ % MOST_GIFTS] = trial->gifts[i];
    if (trial->errand->parts[0].verb == DO_DEFINE)
        model->last_definition = trial->found.last_stamp;
}
