#include "search.h"

#include "trace.h"
#include "turns.h"

static struct claim claim_in(const struct search *search, enum scope scope, int id) {
    const struct operation *operation = search->operation;
    return claim_of(search->trial, operation, operation->key, scope, id,
                    scope == ON_TEMPLATE ? SHARED : search->strength);
}

static bool takes_locks(const struct search *search) {
    return search->strength != NO_LOCK && !search->is_private;
}

static void choose_manner(struct search *search) {
    const struct operation *operation = search->operation;
    const struct rules *rules = &search->view.rules;
    struct read_policy policy = claims_policy(search->trial, operation);
    bool is_alone = search->trial->txn->stage == IMPLICIT;
    enum verb verb = operation->verb;
    if (policy.level == LEVEL_UNNAMED && is_alone &&
        (verb == DO_COUNT || verb == DO_SCAN || rules->locks_whole))
        policy.level = LEVEL_READ_COMMITTED;
    bool is_serial = policy.level == LEVEL_SERIALIZABLE;
    search->level = policy.level;
    search->changes = verb >= DO_TAKE;
    if (rules->strategy != PESSIMISTIC) {
        struct claim whole =
            claim_of(search->trial, operation, operation->key, ON_KEY, NO_ID, EXCLUSIVE);
        enum certainty has_whole = claims_held_now(search->trial, &whole);
        search->trial->found.blinds |= has_whole == MAYBE || search->trial->found.has_failed;
        search->is_private = !is_alone && has_whole == NO;
        search->level = is_serial ? policy.level : LEVEL_READ_COMMITTED;
        policy.level = LEVEL_READ_COMMITTED;
    }
    search->strength = search->changes ? EXCLUSIVE : claims_read_strength(policy);
    search->passes_over = operation->treatment == SKIP_LOCKED ||
                          (operation->treatment == BY_DEFAULT && verb == DO_TAKE &&
                           operation->filter.id == NO_ID && !is_serial);
    search->keeps_order = operation->sorting.is_set || verb == DO_SCAN || is_serial ||
                          verb == DO_COUNT || operation->limit == ALL ||
                          operation->filter.id != NO_ID;
    search->limit = operation->limit != 0 ? operation->limit : 1;
    if (verb == DO_COUNT)
        search->limit = ALL;
    search->trial->found.is_weak |= !is_serial || search->passes_over || rules->strategy;
}

/* Others' locks on the whole key, which are never passed over. */
static void enter_space(struct search *search) {
    struct trial *trial = search->trial;
    int key = search->operation->key;
    struct claim intent = claim_in(search, ON_PRESENCE, NO_ID);
    if (takes_locks(search)) {
        trial->found.may_wait |= claims_obstruct(trial, &intent) != NO;
        claims_meet(trial, rivals_change(trial, key, true) ? SURELY : NO,
                    "it did not wait for a change to the whole key");
        if (search->view.rules.locks_whole)
            claims_take(trial, claim_in(search, ON_KEY, NO_ID));
    } else if (search->level == LEVEL_DIRTY_READ) {
        rivals_add_versions(search);
    }
    if (!takes_locks(search) && claims_policy(trial, search->operation).level == LEVEL_DIRTY_READ &&
        rivals_change(trial, key, true)) {
        trial->found.is_unknown = true;
        trial->found.blinds |= search->is_private;
    }
}

bool search_begin(struct search *search, struct trial *trial, const struct operation *operation) {
    search->trial = trial;
    search->operation = operation;
    search->count = 0;
    search->has_more = search->is_private = false;
    model_view(trial->model, trial->txn, operation->key, &search->view);
    if (transaction_adrift_keys(trial->txn, trial->model) & BIT(operation->key)) {
        if (search->view.kind != SPACE)
            value_clear(&search->view);
        search->view.rules = (struct rules){OPTIMISTIC};
    }
    choose_manner(search);
    if (search->strength > SHARED &&
        claims_refuse_upgrade(trial, operation->key, operation->filter.id))
        return false;
    if (search->view.rules.strategy != PESSIMISTIC && search->level == LEVEL_SERIALIZABLE &&
        trial_fail_if(trial, operation->verb != DO_WRITE || trial_choose(trial, true), "-ERR")) {
        claims_suspect(trial, claim_of(trial, operation, operation->key, ON_KEY, NO_ID, SHARED));
        return false;
    }
    enter_space(search);
    bool is_other = search->view.kind != ABSENT && search->view.kind != SPACE;
    if (is_other && takes_locks(search))
        claims_suspect(trial, claim_of(trial, operation, operation->key, ON_KEY, NO_ID, SHARED));
    return !trial_fail_if(trial, is_other, "-WRONGTYPE");
}

static void note_sight(struct search *search, int id, bool is_certain) {
    struct transaction *txn = search->trial->txn;
    int key = search->operation->key;
    const struct value *value = &search->trial->model->committed[key];
    int place = value_find(value, id);
    bool is_there = place >= 0 && !item_has_expired(&value->items[place], search->trial->now);
    REQUIRE(txn->used.sights < MOST_RECORDS, "the model has no room for another sight");
    txn->sights[txn->used.sights++] = (struct sight){
        .key = key,
        .id = id,
        .stamp = is_there ? value->items[place].stamp : 0,
        .generation = value->generation,
        .writes = search->trial->model->writes[key][id],
        .has_modifier = search->strength > SHARED && !search->changes,
        .is_certain = is_certain,
    };
}

static void lock_entry(struct search *search, int id) {
    if (search->is_private)
        note_sight(search, id, search->operation->verb != DO_COUNT);
    else if (takes_locks(search) && !search->view.rules.locks_whole)
        claims_take(search->trial, claim_in(search, ON_ENTRY, id));
}

static bool is_alive(struct search *search, const struct item *item) {
    struct trial *trial = search->trial;
    int key = search->operation->key;
    if (!item_has_expired(item, trial->now) || claims_outlast(trial, key, item, item->expires))
        return true;
    trial_forbid(trial,
                 takes_locks(search) && !search->passes_over && trial->txn->stage != IMPLICIT &&
                     search->operation->filter.id == item->id && !search->view.rules.locks_whole &&
                     claims_keep_expired(trial, key, item, item->expires),
                 "it did not queue behind the removal of an expired entry");
    return false;
}

const struct item *search_by_id(struct search *search, int id) {
    int place = value_find(&search->view, id);
    bool is_there = place >= 0 && is_alive(search, &search->view.items[place]);
    lock_entry(search, id);
    return is_there ? &search->view.items[place] : NULL;
}

static bool obeys_groups(const struct search *search) {
    return search->view.rules.has_groups && operation_hands_out(search->operation);
}

/* The delay that a private version has inherited ends by the clock alone. */
static bool is_delayed(const struct search *search, const struct item *item) {
    if (item->due == 0 || item->delay_is_pending || item->is_doomed)
        return item->due != 0;
    const struct trial *trial = search->trial;
    const struct revision *own = transaction_revision(trial->txn, search->operation->key, item->id);
    return !own || !own->is_private || trial->now <= item->due;
}

size_t search_place_in_reply(const struct search *search, const struct item *item) {
    char start[NAME_SIZE + 2] = "[";
    struct bytes id = bytes_of(search->trial->model->ids[item->id]);
    *bytes_put(start + 1, id) = ' ';
    struct bytes reply = search->trial->part_reply;
    const char *found = reply.size > 0 ? memmem(reply.data, reply.size, start, id.size + 2) : NULL;
    return found ? (size_t)(found - reply.data) : SIZE_MAX;
}

static bool is_in_reply(const struct search *search, const struct item *item) {
    return search->operation->verb == DO_COUNT || search->operation->verb == DO_CHANGE ||
           search_place_in_reply(search, item) != SIZE_MAX;
}

/* A group with a limit passes over what is delayed, and below SERIALIZABLE what is locked. */
static bool is_passed(struct search *search, const struct item *older, const struct item *item) {
    if (is_delayed(search, older))
        return true;
    if (search->level == LEVEL_SERIALIZABLE && !search->passes_over)
        return false;
    struct claim claim = claim_in(search, ON_ENTRY, older->id);
    enum certainty locked = claims_obstruct(search->trial, &claim);
    return locked == SURELY ||
           (locked == MAYBE && trial_choose(search->trial, is_in_reply(search, item)));
}

static bool is_oldest_of_group(struct search *search, const struct item *item) {
    int group = pairs_get(&item->pairs, FIELD_GROUP);
    for (const struct item *older = search->view.items; group != MISSING && older < item; older++) {
        if (pairs_get(&older->pairs, FIELD_GROUP) == group &&
            !(search->view.rules.group_limit != 0 && is_passed(search, older, item)) &&
            (is_alive(search, older) || trial_choose(search->trial, true)))
            return false;
    }
    return true;
}

static int gather(struct search *search, const struct item **matches) {
    const struct operation *operation = search->operation;
    int count = 0;
    for (int i = 0; i < value_items(&search->view); i++) {
        const struct item *item = &search->view.items[i];
        if (!filter_matches(&operation->filter, item) || item->order <= operation->after ||
            (operation->filter.id == NO_ID && is_delayed(search, item)) ||
            !is_alive(search, item) || (obeys_groups(search) && !is_oldest_of_group(search, item)))
            continue;
        int place = count++;
        for (; place > 0 && sorts_before(&operation->sorting, item, matches[place - 1]); place--)
            matches[place] = matches[place - 1];
        matches[place] = item;
    }
    if (turns_decide(search))
        turns_sort(search, matches, count);
    return count;
}

static enum certainty is_locked(struct search *search, const struct item *item) {
    if (!takes_locks(search))
        return NO;
    struct claim claim = claim_in(search, ON_ENTRY, item->id);
    enum certainty result = claims_obstruct(search->trial, &claim);
    if (obeys_groups(search) && pairs_get(&item->pairs, FIELD_GROUP) != MISSING)
        result = certainty_max(result, search->view.rules.group_limit != 0
                                           ? rivals_fill_group(search, item)
                                           : rivals_hold_group(search, item));
    return result;
}

static bool may_skip(const struct search *search) {
    return search->passes_over || !search->keeps_order;
}

/* Of a match that may be locked. To a wait, that matters only by way of later commands. */
static bool skips(struct search *search, const struct item *match) {
    struct trial *trial = search->trial;
    if (trial->purpose != TO_EXPLAIN_WAIT)
        return trial_choose(trial, !is_in_reply(search, match));
    return trial->errand->count == 1 || trial_choose(trial, true);
}

/* Returns whether it has left out a locked match. */
static bool pick(struct search *search) {
    struct trial *trial = search->trial;
    const struct item *matches[MOST_ITEMS];
    int count = gather(search, matches);
    bool explains_wait = trial->purpose == TO_EXPLAIN_WAIT;
    bool has_skipped = false;
    for (int i = 0; i < count && (explains_wait || !search->has_more); i++) {
        enum certainty locked = is_locked(search, matches[i]);
        if (search->count == search->limit) {
            search->has_more |= locked == NO;
        } else if (locked != NO && may_skip(search) &&
                   (locked == SURELY || skips(search, matches[i]))) {
            has_skipped = true;
            trial->found.may_wait |=
                search->changes && locked == MAYBE &&
                claims_predicate_lock(trial, search->operation->key, matches[i]) != NO;
        } else {
            claims_meet(trial, may_skip(search) ? NO : locked,
                        "it got a match that another transaction has locked");
            search->picks[search->count++] = matches[i];
            if (turns_decide(search) && pairs_get(&matches[i]->pairs, FIELD_GROUP) == MISSING)
                turns_defer_ungrouped(matches + i + 1, count - i - 1);
        }
    }
    return has_skipped;
}

static void wait_for_locked_matches(struct search *search, bool has_skipped) {
    struct trial *trial = search->trial;
    bool is_full = search->count == search->limit;
    enum certainty unseen = rivals_match(search, NULL, false);
    if (is_full)
        unseen = search->keeps_order ? rivals_match(search, search->picks[search->count - 1], false)
                                     : NO;
    claims_meet(trial, unseen, "it did not wait for an uncommitted match");
    claims_meet(trial, has_skipped && !is_full ? SURELY : NO, "it reported a locked match absent");
    /* Its turn in a group can depend on entries that do not match. */
    if (obeys_groups(search)) {
        struct claim whole = claim_in(search, ON_KEY, NO_ID);
        trial->found.may_wait |= claims_obstruct(trial, &whole) != NO;
    }
}

static void lock_lookup(struct search *search) {
    struct trial *trial = search->trial;
    int id = search->operation->filter.id;
    bool is_bystander = trial->txn->stage == IMPLICIT && !search->changes;
    if (id != NO_ID && takes_locks(search) && (search->passes_over || is_bystander))
        claims_suspect(trial, claim_in(search, ON_ENTRY, id));
    else if (id != NO_ID)
        lock_entry(search, id);
    if (id != NO_ID || search->level != LEVEL_SERIALIZABLE || search->passes_over)
        return;
    struct claim claim = claim_in(search, ON_TEMPLATE, NO_ID);
    if (obeys_groups(search))
        claims_suspect(trial, claim);
    claim.filter = search->operation->filter;
    if (is_bystander)
        claims_suspect(trial, claim);
    else if (!search->view.rules.locks_whole)
        claims_take(trial, claim);
}

void search_run(struct search *search) {
    struct trial *trial = search->trial;
    int choices = trial->choice_count;
    turns_throttle(search);
    if (search->limit == 0) {
        /* If the rate is a guess, its nil may as well be that of a search with no match. */
        if (trial->choice_count != choices && search->level == LEVEL_SERIALIZABLE)
            claims_suspect(trial, claim_in(search, ON_TEMPLATE, NO_ID));
        return;
    }
    bool has_skipped = pick(search);
    lock_lookup(search);
    bool may_wait = trial->found.may_wait;
    for (int i = 0; i < search->count; i++)
        lock_entry(search, search->picks[i]->id);
    /* What it could have passed over was free. */
    if (may_skip(search))
        trial->found.may_wait = may_wait;
    if (takes_locks(search) && !search->passes_over)
        wait_for_locked_matches(search, has_skipped);
    if (search->strength == NO_LOCK && search->level == LEVEL_READ_COMMITTED &&
        search->view.rules.strategy == PESSIMISTIC && search->operation->treatment == IF_EXISTS &&
        search->count == 0) {
        claims_meet(trial, rivals_match(search, NULL, true), "it did not wait for a new entry");
        trial->found.may_wait |= rivals_change(trial, search->operation->key, true);
    }
}
