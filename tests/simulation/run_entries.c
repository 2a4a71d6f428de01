/* WRITE, READ, TAKE, COUNT, CHANGE and SCAN, on the model. */
#include "say.h"
#include "search.h"
#include "trace.h"
#include "turns.h"
#include "words.h"

static bool finds_no_space(struct search *search) {
    const struct value *view = &search->view;
    bool is_gone = view->expires != 0 && value_is_fading(view, search->trial->now);
    for (const struct item *item = view->items; is_gone && item < view->items + view->count; item++)
        is_gone = !claims_outlast(search->trial, search->operation->key, item, item->expires);
    return is_gone || view->kind == ABSENT;
}

static void revise(struct search *search, const struct item *before, const struct item *after) {
    struct trial *trial = search->trial;
    int key = search->operation->key;
    REQUIRE(before || after, "the model has a change of nothing");
    bool is_replaced = transaction_revision(trial->txn, key, NO_ID) != NULL;
    bool is_private = search->is_private;
    if (!is_private && !is_replaced && search->view.kind == SPACE)
        claims_check_thawed(trial, key);
    enum certainty locked = before ? claims_predicate_lock(trial, key, before) : NO;
    if (after)
        locked = certainty_max(locked, claims_predicate_lock(trial, key, after));
    claims_meet(trial, is_private ? NO : locked, "it changed a match of a locked template");
    bool refills = !before && finds_no_space(search);
    struct revision *revision = trial_revise(trial, key);
    revision->kind = after ? PUTS_ITEM : TAKES_ITEM;
    revision->is_private = is_private;
    revision->refills = refills;
    revision->item = after ? *after : *before;
}

static bool fails_version_check(struct search *search, const struct item *item) {
    int stamp = search->operation->if_stamp;
    return trial_fail_if(search->trial, stamp != 0 && (!item || item->stamp != stamp), "-CONFLICT");
}

static void set_pairs(struct item *item, const struct pairs *pairs) {
    for (int i = 0; i < pairs->count; i++)
        pairs_set(&item->pairs, pairs->at[i]);
}

static void run_write(struct search *search) {
    struct trial *trial = search->trial;
    const struct operation *operation = search->operation;
    int id = operation->filter.id == NO_ID ? MOST_IDS - 1 : operation->filter.id;
    const struct item *old = search_by_id(search, id);
    if (fails_version_check(search, old))
        return;
    if (operation->presence == (old ? IF_ABSENT : IF_PRESENT)) {
        trial_say(trial, "nil");
        return;
    }
    struct item item = old && operation->is_partial ? *old : (struct item){.id = id};
    item.stamp = ++trial->found.last_stamp;
    item.order = old ? old->order : item.stamp;
    trial->found.blinds |=
        item.is_doomed && (operation->lease != 0 || operation->delay != 0 || operation->at != 0);
    if (operation->lease != 0) {
        item.expires = operation->lease;
        item.lease_is_pending = true;
    }
    if (operation->delay != 0) {
        item.due = operation->delay;
        item.delay_is_pending = true;
    }
    if (operation->at != 0) {
        item.due = operation->at > trial->now ? operation->at : 0;
        item.delay_is_pending = false;
        /* When it comes due depends on the locks of others, which a replay lacks. */
        trial->found.is_weak |= item.due != 0;
        trial->model->has_timed_drafts |= item.due != 0 && trial->txn->stage != IMPLICIT;
    }
    set_pairs(&item, &operation->pairs);
    revise(search, old, &item);
    trial_say(trial, trial->model->ids[id]);
}

static bool edit(const struct operation *operation, struct item *item) {
    set_pairs(item, &operation->pairs);
    int number = pairs_get(&item->pairs, FIELD_N);
    if (operation->number == 0)
        return item->pairs.count > 0;
    pairs_set(&item->pairs, (struct pair){FIELD_N, (number < 0 ? 0 : number) + operation->number});
    return number >= MISSING;
}

static void change_picks(struct search *search) {
    for (int i = 0; i < search->count; i++) {
        struct item item = *search->picks[i];
        if (trial_fail_if(search->trial, !edit(search->operation, &item), "-ERR"))
            return;
        item.stamp = ++search->trial->found.last_stamp;
        revise(search, search->picks[i], &item);
    }
}

static void say_item(struct search *search, const struct item *item) {
    struct trial *trial = search->trial;
    int key = search->operation->key;
    say_id_and_fields(trial, item);
    if (search->operation->with_meta) {
        const struct revision *own = transaction_revision(trial->txn, key, item->id);
        /* A private change may get another version at commit. */
        say_meta(trial, key, item, own && own->is_private ? 0 : item->stamp);
        words_close(&trial->model->expected);
    }
    words_close(&trial->model->expected);
}

static void say_picks(struct search *search) {
    struct buffer *expected = &search->trial->model->expected;
    bool is_array = search->operation->limit != 0;
    if (is_array)
        words_open(expected);
    else if (search->count == 0)
        trial_say(search->trial, "nil");
    for (int i = 0; i < search->count; i++)
        say_item(search, search->picks[i]);
    if (is_array)
        words_close(expected);
}

static void say_page(struct search *search) {
    struct trial *trial = search->trial;
    trial_say(trial, "[");
    if (search->count < search->limit)
        trial_say(trial, "0");
    else
        trial_say_blank(trial, (struct known_version){0});
    trial_forbid(trial, search->has_more && bytes_start_with(trial->part_reply, BYTES("[0 ")),
                 "the scan ended early");
    say_picks(search);
    words_close(&trial->model->expected);
}

static enum certainty shuts_writer_out(const struct search *search) {
    const struct trial *trial = search->trial;
    int key = search->operation->key;
    int id = search->operation->filter.id;
    enum certainty result = certainty_max(claims_held(trial, key, ON_KEY, NO_ID, SHARED),
                                          claims_held(trial, key, ON_TEMPLATE, NO_ID, SHARED));
    if (id != NO_ID)
        result = certainty_max(result, claims_held(trial, key, ON_ENTRY, id, SHARED));
    return trial->model->escalates ? certainty_max(result, MAYBE) : result;
}

/* NX READ_COMMITTED. Returns whether that has settled the reply. */
static bool finds_committed(struct trial *trial, const struct operation *operation) {
    int key = operation->key;
    const struct revision *own = transaction_revision(trial->txn, key, operation->filter.id);
    struct value view;
    model_view(trial->model, trial->txn, key, &view);
    int place = value_find(&view, operation->filter.id);
    const struct item *item = place >= 0 ? &view.items[place] : NULL;
    if (!item || (own && own->is_private) ||
        (item_has_expired(item, trial->now) && !claims_outlast(trial, key, item, item->expires)))
        return false;
    trial->found.is_weak = true;
    if (!trial_fail_if(trial, operation->if_stamp != 0 && item->stamp != operation->if_stamp,
                       "-CONFLICT"))
        trial_say(trial, "nil");
    return true;
}

static void take_picks(struct search *search) {
    turns_spend(search);
    for (int i = 0; i < search->count; i++)
        revise(search, search->picks[i], NULL);
}

static void run_take_any(struct trial *trial, const struct operation *operation) {
    struct operation take = *operation;
    enum certainty is_barred = NO;
    for (int i = 0; i < 2; i++) {
        struct search search;
        take.key = take.other_key = i == 0 ? operation->key : operation->other_key;
        if (!search_begin(&search, trial, &take)) {
            /* While it waits in the second, it is not woken to be told of an error in the first. */
            if (trial->purpose == TO_EXPLAIN_WAIT && trial->errand->was_suspended)
                continue;
            return;
        }
        search_run(&search);
        is_barred = certainty_max(is_barred, shuts_writer_out(&search));
        if (search.count == 0)
            continue;
        words_open(&trial->model->expected);
        trial_say(trial, key_text(take.key));
        say_picks(&search);
        words_close(&trial->model->expected);
        take_picks(&search);
        return;
    }
    if (!operation->blocks || !claims_await_match(trial, is_barred))
        trial_say(trial, "nil");
}

void run_on_entries(struct trial *trial, const struct operation *operation) {
    struct search search;
    enum verb verb = operation->verb;
    if (operation_takes_any(operation)) {
        run_take_any(trial, operation);
        return;
    }
    if ((operation->looks_first && finds_committed(trial, operation)) ||
        !search_begin(&search, trial, operation))
        return;
    if (verb == DO_WRITE) {
        run_write(&search);
        return;
    }
    if (operation->if_stamp != 0 &&
        fails_version_check(&search, search_by_id(&search, operation->filter.id)))
        return;
    search_run(&search);
    if (operation->blocks && search.count == 0 &&
        claims_await_match(trial, shuts_writer_out(&search)))
        return;
    if (verb == DO_CHANGE)
        change_picks(&search);
    if (verb == DO_CHANGE || verb == DO_COUNT)
        trial_say_number(trial, search.count);
    else if (verb == DO_SCAN)
        say_page(&search);
    else
        say_picks(&search);
    if (verb == DO_TAKE)
        take_picks(&search);
}
