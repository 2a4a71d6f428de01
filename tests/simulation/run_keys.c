/* The plain Redis commands, on the model. */
#include "claims.h"
#include "trace.h"
#include "words.h"

static bool is_write(enum verb verb) {
    return verb >= DO_SET;
}

static void view_dirty(struct trial *trial, int key, struct value *view) {
    for (int actor = 0; actor < ACTORS; actor++) {
        const struct transaction *rival = trial_rival(trial, actor);
        if (!rival || !transaction_changes(rival, key))
            continue;
        /* A dirty read still finds what is taken, also from a space that a RENAME has brought. */
        const struct revision *whole = transaction_revision(rival, key, NO_ID);
        trial->found.is_unknown |= view->kind == SPACE || (whole && whole->value.kind == SPACE);
        model_view(trial->model, rival, key, view);
        trial->found.is_unknown |= view->kind == SPACE || value_has_expired(view, trial->now);
    }
}

static void lock_presence(struct trial *trial, const struct operation *operation,
                          const struct value *view, enum strength strength) {
    int key = operation->key;
    struct claim claim = claim_of(trial, operation, key, ON_PRESENCE, NO_ID, SHARED);
    claims_take(trial, claim);
    if (strength > SHARED)
        claims_suspect(trial, claim_of(trial, operation, key, ON_KEY, NO_ID, strength));
    if (!claim.is_serial)
        return;
    trial->found.is_unknown |= view->rules.strategy != PESSIMISTIC;
    struct claim whole = claim_of(trial, operation, key, ON_KEY, NO_ID, SHARED);
    trial->found.may_wait |= claims_obstruct(trial, &whole) != NO;
    claim.scope = ON_TEMPLATE;
    claim.is_certain = view->rules.strategy == PESSIMISTIC;
    claims_take(trial, claim);
    if (view->rules.locks_whole)
        claims_suspect(trial, whole);
}

static void lock_key(struct trial *trial, const struct operation *operation, int key,
                     const struct value *view, enum strength strength) {
    bool peeks = !is_write(operation->verb);
    struct claim claim = claim_of(trial, operation, key, ON_KEY, NO_ID, strength);
    if (peeks && view->kind == SPACE)
        lock_presence(trial, operation, view, strength);
    else if (peeks && transaction_changes(trial->txn, key))
        claims_suspect(trial, claim);
    else
        claims_take(trial, claim);
}

/* Locks the key as the command does, and finds what it sees there. False if that is refused. */
static bool open_key(struct trial *trial, const struct operation *operation, int key,
                     struct value *view) {
    struct read_policy policy = claims_policy(trial, operation);
    bool writes = is_write(operation->verb);
    bool is_alone = trial->txn->stage == IMPLICIT;
    enum strength strength = writes ? EXCLUSIVE : claims_read_strength(policy);
    if (is_alone && !writes)
        strength = NO_LOCK;
    if (strength > SHARED && claims_refuse_upgrade(trial, key, NO_ID))
        return false;
    model_view(trial->model, trial->txn, key, view);
    if (strength == NO_LOCK && !is_alone && policy.level == LEVEL_DIRTY_READ)
        view_dirty(trial, key, view);
    if (value_has_expired(view, trial->now) && !claims_outlast(trial, key, NULL, view->expires)) {
        trial_forbid(trial, strength && claims_keep_expired(trial, key, NULL, view->expires),
                     "it did not queue behind the removal of an expired key");
        value_clear(view);
    }
    if (strength != NO_LOCK)
        lock_key(trial, operation, key, view, strength);
    else if (is_alone && trial->errand->is_exec)
        claims_suspect(trial, claim_of(trial, operation, key, ON_KEY, NO_ID, SHARED));
    bool is_open = value_is_fading(view, trial->now) || transaction_has_sights(trial->txn, key);
    if (is_open && strength != NO_LOCK)
        claims_suspect(trial, claim_of(trial, operation, key, ON_KEY, NO_ID, strength));
    trial->found.is_unknown |= is_open;
    trial->found.blinds |= is_open && writes;
    return true;
}

static bool has_kind(struct trial *trial, const struct value *view, enum kind kind) {
    return !trial_fail_if(trial, view->kind != ABSENT && view->kind != kind, "-WRONGTYPE");
}

static void store(struct trial *trial, int key, const struct value *value) {
    if (trial->model->committed[key].kind == SPACE && !transaction_revision(trial->txn, key, NO_ID))
        claims_check_thawed(trial, key);
    value_copy(&trial_revise(trial, key)->value, value);
}

static void store_number(struct trial *trial, int key, int number, struct value *view) {
    value_clear(view);
    view->kind = STRING;
    view->number = number;
    store(trial, key, view);
}

static void push(struct trial *trial, int key, int element, struct value *view) {
    REQUIRE(view->count < MOST_ELEMENTS, "the model has no room for another element");
    view->kind = LIST;
    view->elements[view->count++] = element;
    store(trial, key, view);
}

static int pop(struct trial *trial, int key, struct value *view) {
    int element = view->elements[0];
    memmove(view->elements, view->elements + 1, (size_t)--view->count * sizeof element);
    if (view->count == 0)
        value_clear(view);
    store(trial, key, view);
    trial_say_number(trial, element);
    return element;
}

static void run_blpop(struct trial *trial, const struct operation *operation) {
    const int keys[] = {operation->key, operation->other_key};
    enum certainty locked[2];
    struct value view;
    for (int i = 0; i < 2; i++) {
        if (!open_key(trial, operation, keys[i], &view) || !has_kind(trial, &view, LIST))
            return;
        if (view.count > 0) {
            trial_say(trial, "[");
            trial_say(trial, key_text(keys[i]));
            pop(trial, keys[i], &view);
            words_close(&trial->model->expected);
            return;
        }
        bool may_have_escalated = trial->model->escalates && keys[i] % NAMES >= SPACE_A;
        locked[i] = certainty_max(claims_held(trial, keys[i], ON_KEY, NO_ID, SHARED),
                                  may_have_escalated ? MAYBE : NO);
    }
    if (!claims_await_match(trial, certainty_max(locked[0], locked[1])))
        trial_say(trial, "nil");
}

static void run_on_two_keys(struct trial *trial, const struct operation *operation,
                            struct value *source) {
    struct value target;
    if (!open_key(trial, operation, operation->other_key, &target))
        return;
    if (operation->verb == DO_MSET) {
        store_number(trial, operation->key, operation->number, source);
        store_number(trial, operation->other_key, operation->number, &target);
        trial_say(trial, "OK");
    } else if (operation->verb == DO_RENAME) {
        if (trial_fail_if(trial, source->kind == ABSENT, "-ERR"))
            return;
        value_raise_versions(source, &trial->found.last_stamp);
        store(trial, operation->other_key, source);
        value_clear(source);
        store(trial, operation->key, source);
        trial_say(trial, "OK");
    } else if (source->kind == ABSENT) {
        trial_say(trial, "nil");
    } else if (has_kind(trial, source, LIST) && has_kind(trial, &target, LIST)) {
        push(trial, operation->other_key, pop(trial, operation->key, source), &target);
    }
}

static void run_on_list(struct trial *trial, const struct operation *operation,
                        struct value *view) {
    if (!has_kind(trial, view, LIST))
        return;
    if (operation->verb == DO_RPUSH) {
        push(trial, operation->key, operation->number, view);
        trial_say_number(trial, view->count);
    } else if (operation->verb == DO_LRANGE) {
        trial_say(trial, "[");
        for (int i = 0; i < view->count; i++)
            trial_say_number(trial, view->elements[i]);
        words_close(&trial->model->expected);
    } else if (view->count > 0) {
        pop(trial, operation->key, view);
    } else {
        trial_say(trial, "nil");
    }
}

static void run_on_string(struct trial *trial, const struct operation *operation,
                          struct value *view) {
    if (!has_kind(trial, view, STRING))
        return;
    if (operation->verb == DO_INCR) {
        view->kind = STRING;
        view->number++;
        store(trial, operation->key, view);
    }
    if (view->kind == ABSENT)
        trial_say(trial, "nil");
    else
        trial_say_number(trial, view->number);
}

static void run_on_any(struct trial *trial, const struct operation *operation, struct value *view) {
    if (operation->verb == DO_PTTL) {
        int64_t left = value_has_expired(view, trial->now) ? 0 : view->expires - trial->now;
        /* No lock keeps true what a write saw of whether the space was empty. */
        trial->found.is_weak |= view->kind == SPACE &&
                                trial->model->committed[operation->key].expires != 0 &&
                                transaction_changes(trial->txn, operation->key);
        int64_t without = view->kind == ABSENT ? -2 : -1;
        trial_say_number(trial, view->expires == 0 ? without : left);
        return;
    }
    trial_say_number(trial, view->kind != ABSENT);
    if (view->kind == ABSENT || operation->verb == DO_EXISTS)
        return;
    view->expires = trial->now + operation->number;
    if (operation->verb == DO_DEL)
        value_clear(view);
    store(trial, operation->key, view);
}

void run_on_keys(struct trial *trial, const struct operation *operation) {
    enum verb verb = operation->verb;
    struct value view;
    if (verb == DO_BLPOP) {
        run_blpop(trial, operation);
    } else if (!open_key(trial, operation, operation->key, &view)) {
        return;
    } else if (verb == DO_MSET || verb == DO_RENAME || verb == DO_LMOVE) {
        run_on_two_keys(trial, operation, &view);
    } else if (verb == DO_LRANGE || verb == DO_RPUSH || verb == DO_LPOP) {
        run_on_list(trial, operation, &view);
    } else if (verb == DO_GET || verb == DO_INCR) {
        run_on_string(trial, operation, &view);
    } else if (verb == DO_SET) {
        store_number(trial, operation->key, operation->number, &view);
        trial_say(trial, "OK");
    } else {
        run_on_any(trial, operation, &view);
    }
}
