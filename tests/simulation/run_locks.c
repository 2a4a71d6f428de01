/* DEFINE, LOCK, UNLOCK and the checks of an optimistic commit, on the model. */
#include "search.h"
#include "upkeep.h"

static bool holds_space(struct trial *trial, const struct value *view) {
    return !trial_fail_if(trial, view->kind != ABSENT && view->kind != SPACE, "-WRONGTYPE");
}

static bool only_retunes(const struct trial *trial, const struct value *view, struct rules rules) {
    bool differs = !rules_equal(&view->rules, &rules);
    rules.backoff = view->rules.backoff;
    rules.has_jitter = view->rules.has_jitter;
    rules.rate = view->rules.rate;
    rules.max_attempts = view->rules.max_attempts;
    return trial->txn->stage == IMPLICIT && view->kind == SPACE && differs &&
           rules_equal(&view->rules, &rules);
}

/* It waits as for an entry that nobody has, unless the space may have expired away. */
static void pass_table_locks(struct trial *trial, struct claim whole) {
    struct claim part = whole;
    part.scope = ON_ENTRY;
    part.filter.id = MOST_IDS;
    claims_meet(trial, claims_obstruct(trial, &part), "it went ahead under a lock on the space");
    if (upkeep_pending(trial->model, whole.key))
        claims_suspect(trial, whole);
}

void run_define(struct trial *trial, const struct operation *operation) {
    int key = operation->key;
    struct claim claim = claim_of(trial, operation, key, ON_KEY, NO_ID, EXCLUSIVE);
    struct value view;
    model_view(trial->model, trial->txn, key, &view);
    trial->found.is_weak = true;
    trial_say(trial, "OK");
    if ((view.is_defined && rules_equal(&view.rules, &operation->rules)) ||
        claims_refuse_upgrade(trial, key, NO_ID))
        return;
    if (only_retunes(trial, &view, operation->rules))
        pass_table_locks(trial, claim);
    else
        claims_take(trial, claim);
    if (!holds_space(trial, &view))
        return;
    trial->found.blinds |= transaction_has_sights(trial->txn, key);
    view.kind = SPACE;
    view.is_defined = true;
    view.rules = operation->rules;
    view.generation = ++trial->found.last_stamp;
    value_copy(&trial_revise(trial, key)->value, &view);
}

static bool refuses_table_lock(struct trial *trial, int key) {
    enum certainty has_entry = claims_held(trial, key, ON_ENTRY, NO_ID, EXCLUSIVE);
    bool is_open =
        trial->model->escalates || claims_held(trial, key, ON_KEY, NO_ID, EXCLUSIVE) != NO;
    return trial_fail_if(trial, has_entry == SURELY && !is_open, "-ERR") ||
           trial_may_fail_if(trial, has_entry != NO || is_open, "-ERR");
}

void run_lock(struct trial *trial, const struct operation *operation) {
    int key = operation->key;
    int id = operation->filter.id;
    struct value view;
    model_view(trial->model, trial->txn, key, &view);
    bool is_whole = id == NO_ID || view.rules.locks_whole;
    struct claim claim = claim_of(trial, operation, key, is_whole ? ON_KEY : ON_ENTRY,
                                  is_whole ? NO_ID : id, operation->strength);
    claim.is_frozen = id == NO_ID && operation->strength == SHARED;
    if (operation->strength > SHARED && claims_refuse_upgrade(trial, key, id))
        return;
    if (claim.is_frozen && refuses_table_lock(trial, key))
        return;
    if (id != NO_ID && !holds_space(trial, &view)) {
        claims_suspect(trial, claim_of(trial, operation, key, ON_KEY, NO_ID, operation->strength));
        return;
    }
    trial->found.blinds |=
        is_whole && claim.strength == EXCLUSIVE && transaction_has_sights(trial->txn, key);
    claims_take(trial, claim);
    trial_say_blank(trial, (struct known_version){0});
}

void run_unlock(struct trial *trial, const struct operation *operation) {
    int key = operation->key;
    int id = operation->filter.id;
    const struct transaction *txn = trial->txn;
    const struct revision *revision = transaction_revision(txn, key, id);
    enum certainty whole = claims_held(trial, key, ON_KEY, NO_ID, SHARED);
    enum certainty held = id == NO_ID ? whole : claims_held(trial, key, ON_ENTRY, id, SHARED);
    bool is_vague = trial->model->escalates ||
                    (id == NO_ID ? claims_held(trial, key, ON_PRESENCE, NO_ID, SHARED) : whole);
    bool changes = transaction_changes(txn, key);
    trial->found.is_weak = true;
    if (trial_fail_if(trial, revision && !revision->is_private, "-ERR") ||
        trial_may_fail_if(trial, revision || (changes && (id == NO_ID || is_vague)), "-ERR"))
        return;
    bool releases = held == SURELY;
    if (held == MAYBE || is_vague)
        releases = trial_choose(trial, true);
    trial_say_number(trial, releases);
}

/* Whether the entry of one sight has changed since the transaction first saw it. */
static enum certainty has_changed(const struct trial *trial, const struct sight *sight) {
    const struct value *value = &trial->model->committed[sight->key];
    if (sight->generation != value->generation)
        return SURELY;
    int place = value_find(value, sight->id);
    int stamp = place >= 0 ? value->items[place].stamp : 0;
    if (value->rules.strategy == UNLOCKED)
        return NO;
    if (place >= 0 && item_has_expired(&value->items[place], trial->now))
        return MAYBE;
    enum certainty result = NO;
    for (int i = 0; i < trial->txn->used.sights; i++) {
        const struct sight *other = &trial->txn->sights[i];
        if (other->key == sight->key && other->id == sight->id &&
            (other->stamp != stamp || other->writes != trial->model->writes[sight->key][sight->id]))
            result = certainty_max(result, other->is_certain ? SURELY : MAYBE);
    }
    return result;
}

/* Whether the commit locks and checks the entry. */
static enum certainty is_checked(const struct transaction *txn, const struct sight *sight) {
    if (transaction_revision(txn, sight->key, sight->id) ||
        (sight->has_modifier && sight->is_certain))
        return SURELY;
    return sight->has_modifier ? MAYBE : NO;
}

static void lock_sighted(struct trial *trial, const struct operation *operation,
                         const struct sight *sight, bool is_sure) {
    const struct value *value = &trial->model->committed[sight->key];
    bool is_whole = value->rules.locks_whole;
    struct claim claim = claim_of(trial, operation, sight->key, is_whole ? ON_KEY : ON_ENTRY,
                                  is_whole ? NO_ID : sight->id, EXCLUSIVE);
    if (is_sure)
        claims_take(trial, claim);
    else
        claims_suspect(trial, claim);
}

/* EXISTS at SERIALIZABLE locks a template on an optimistic space too. */
static void pass_templates(struct trial *trial, const struct revision *revision) {
    const struct value *value = &trial->model->committed[revision->key];
    int place = value_find(value, revision->item.id);
    trial->found.may_wait |=
        claims_predicate_lock(trial, revision->key, &revision->item) != NO ||
        (place >= 0 && claims_predicate_lock(trial, revision->key, &value->items[place]) != NO);
}

void run_commit(struct trial *trial, const struct operation *operation) {
    const struct transaction *txn = trial->txn;
    const struct sight *end = txn->sights + txn->used.sights;
    enum certainty conflict = NO;
    for (const struct sight *sight = txn->sights; sight < end; sight++) {
        enum certainty checked = is_checked(txn, sight);
        if (checked != NO && claims_refuse_upgrade(trial, sight->key, NO_ID))
            return;
        enum certainty changed = checked == NO ? NO : has_changed(trial, sight);
        conflict = certainty_max(conflict, changed < checked ? changed : checked);
    }
    for (const struct sight *sight = txn->sights; sight < end; sight++) {
        enum certainty checked = is_checked(txn, sight);
        if (checked != NO)
            lock_sighted(trial, operation, sight, checked == SURELY && conflict == NO);
    }
    for (int i = 0; i < txn->used.revisions; i++) {
        if (txn->revisions[i].is_private)
            pass_templates(trial, &txn->revisions[i]);
    }
    if (!trial_fail_if(trial, conflict == SURELY, "-CONFLICT") &&
        !trial_may_fail_if(trial, conflict == MAYBE, "-CONFLICT"))
        trial_say(trial, "OK");
}
