#include "judge.h"

#include "claims.h"
#include "explain.h"
#include "trace.h"
#include "words.h"

static void expect(int actor, struct bytes reply, const char *expected) {
    REQUIRE(bytes_equal(reply, bytes_of(expected)), "reply: %c got %.*s\n  the model has %s",
            actor_letter(actor), BYTES_SHOWN(reply), expected);
}

void judge_arrival(struct model *model, int actor, int64_t lock_timeout) {
    struct errand *errand = &model->errands[actor];
    struct transaction *txn = &model->transactions[actor];
    const struct operation *first = &errand->parts[0];
    model->busy |= BIT(actor);
    for (int i = 0; i < errand->count; i++)
        model->is_blind |= errand->parts[i].verb == DO_UNMODELLED;
    if (txn->stage == NONE_OPEN && verb_is_statement(first->verb))
        transaction_begin(txn, IMPLICIT, model->defaults[actor]);
    struct read_policy policy = policy_inherit(txn->policy, first->policy);
    errand->arrived = model->now;
    errand->deadline = model->now + (policy.has_lock_timeout ? policy.lock_timeout : lock_timeout);
    if (first->blocks && !errand->is_exec)
        errand->deadline = first->block_time == 0 ? INT64_MAX : model->now + first->block_time;
    if (txn->stage == ACTIVE)
        txn->surely_renewed = model->now;
}

static void fail_statement(struct transaction *txn) {
    if (txn->stage == ACTIVE && !txn->continues)
        txn->stage = FAILED;
}

/* A command that was cut short may have kept some of what it read. */
static void suspect_leftovers(struct model *model, int actor) {
    struct trial trial;
    trial_begin(&trial, model, actor, TO_EXPLAIN_WAIT);
    trial.txn->has_leftovers = true;
    trial_run(&trial);
    for (int i = trial.start.claims; i < trial.txn->used.claims; i++)
        trial.txn->claims[i].is_certain = false;
    transaction_unwind(trial.txn, trial.start);
    bool is_serial = trial.txn->policy.level == LEVEL_SERIALIZABLE;
    for (int i = 0; i < trial.errand->count; i++)
        is_serial |= trial.errand->parts[i].policy.level == LEVEL_SERIALIZABLE;
    for (int i = 0; is_serial && i < trial.errand->count; i++) {
        const struct operation *part = &trial.errand->parts[i];
        struct claim claim = claim_of(&trial, part, part->key, ON_KEY, NO_ID, SHARED);
        claim.is_leftover = true;
        claims_suspect(&trial, claim);
        claim.key = part->other_key;
        claims_suspect(&trial, claim);
    }
}

static void judge_locked(struct model *model, int actor) {
    const struct errand *errand = &model->errands[actor];
    struct reasons reasons = explain_wait(model, actor);
    REQUIRE(model->now >= errand->deadline, "timeout: %c is LOCKED early", actor_letter(actor));
    REQUIRE(reasons.may_wait || errand->met_lock || (errand->was_suspended && reasons.obstacles),
            "wait: %c is LOCKED, and no lock is in its way", actor_letter(actor));
}

static bool has_timed_out(const struct model *model, int actor, struct bytes reply) {
    const struct errand *errand = &model->errands[actor];
    return errand->parts[0].blocks && !errand->is_exec && model->now >= errand->deadline &&
           (bytes_equal(reply, BYTES("nil")) || bytes_equal(reply, BYTES("[]")));
}

static void learn_from_reply(struct model *model, struct operation *first, struct bytes reply) {
    if (words_are_error(reply))
        return;
    if (first->verb == DO_WRITE && first->filter.id == NO_ID && !bytes_equal(reply, BYTES("nil")))
        first->filter.id = model_add_id(model, reply);
    if (first->verb != DO_LOCK)
        return;
    int64_t token = 0;
    REQUIRE(number_parse_int(reply, &token) && token > model->last_token,
            "token: %.*s is not greater than those before", BYTES_SHOWN(reply));
    model->last_token = token;
}

static bool locks_whole(const struct model *model, const struct transaction *txn, int key) {
    struct value view;
    model_view(model, txn, key, &view);
    return view.rules.locks_whole;
}

static void judge_outcome(struct model *model, int actor, struct bytes reply) {
    struct transaction *txn = &model->transactions[actor];
    struct operation *first = &model->errands[actor].parts[0];
    struct trial trial;
    learn_from_reply(model, first, reply);
    if (first->verb == DO_UNLOCK && locks_whole(model, txn, first->key))
        first->filter.id = NO_ID;
    explain_reply(&trial, model, actor, reply);
    const struct findings *found = &trial.found;
    txn->is_serial &= !found->is_weak && !found->is_unknown;
    explain_remember(model, actor, trial.first_stamp, reply);
    if (verb_has_cursor(first->verb) && found->last_order != 0)
        first->after = found->last_order;
    if (verb_has_cursor(first->verb) && found->is_unknown)
        first->after = UNKNOWN_PLACE;
    bool has_failed = found->is_unknown ? words_are_error(reply) : found->has_failed;
    if (found->awaits_match || (found->is_unknown && has_failed))
        transaction_unwind(txn, trial.start);
    if (found->is_unknown || (has_failed && found->is_weak))
        suspect_leftovers(model, actor);
    if (has_failed && (!model->errands[actor].is_script || words_are_error(reply)))
        fail_statement(txn);
    if (!has_failed || model->errands[actor].is_exec)
        trial_let_go(&trial, model->escalates);
}

static void judge_statement(struct model *model, int actor, struct bytes reply) {
    struct transaction *txn = &model->transactions[actor];
    const struct operation *first = &model->errands[actor].parts[0];
    bool must_repeat = policy_inherit(txn->policy, first->policy).level == LEVEL_SERIALIZABLE &&
                       first->verb != DO_BLPOP && first->treatment != SKIP_LOCKED;
    if (bytes_equal(reply, BYTES("-LOCKED"))) {
        judge_locked(model, actor);
        suspect_leftovers(model, actor);
        fail_statement(txn);
    } else if (has_timed_out(model, actor, reply) && !must_repeat) {
        suspect_leftovers(model, actor);
        txn->is_serial = false;
    } else {
        judge_outcome(model, actor, reply);
    }
    if (txn->stage == IMPLICIT)
        model_commit(model, txn);
}

static void judge_begin(struct model *model, int actor, struct bytes reply) {
    const struct operation *begin = &model->errands[actor].parts[0];
    struct transaction *txn = &model->transactions[actor];
    REQUIRE(!words_are_error(reply) && reply.size < NAME_SIZE, "reply: BEGIN is refused");
    transaction_begin(txn, ACTIVE, policy_inherit(model->defaults[actor], begin->policy));
    bytes_put(txn->id, reply);
    txn->birth = ++model->last_stamp;
    txn->continues = begin->continues;
    txn->upgrade = begin->upgrade;
    txn->lease = begin->lease;
    txn->surely_renewed = model->now;
}

static void judge_commit(struct model *model, int actor, struct bytes reply) {
    struct transaction *txn = &model->transactions[actor];
    struct trial trial;
    if (bytes_equal(reply, BYTES("-LOCKED")))
        judge_locked(model, actor);
    else
        explain_reply(&trial, model, actor, reply);
    if (words_are_error(reply)) {
        model_abort(model, txn, BY_ERROR, NULL);
        txn->stage = NONE_OPEN;
        return;
    }
    explain_serially(model, actor);
    model_publish(model, txn);
    if (model->errands[actor].parts[0].verb == DO_PREPARE)
        txn->stage = PREPARED;
    else
        model_commit(model, txn);
}

static void judge_nesting(struct model *model, int actor, struct bytes reply) {
    struct transaction *txn = &model->transactions[actor];
    bool is_known = transaction_nest(txn, &model->errands[actor].parts[0]);
    expect(actor, reply, is_known ? "OK" : "-ERR");
    explain_remember(model, actor, 0, reply);
    if (is_known)
        txn->stage = ACTIVE;
    else
        fail_statement(txn);
}

static bool has_stake(const struct transaction *txn, int key, bool surely) {
    for (int i = 0; i < txn->used.claims; i++) {
        const struct claim *claim = &txn->claims[i];
        if (claim->key == key && claim->strength != NO_LOCK && (claim->is_certain || !surely))
            return true;
    }
    return transaction_changes(txn, key);
}

static void judge_flush(struct model *model, int actor, struct bytes reply) {
    const struct operation *flush = &model->errands[actor].parts[0];
    bool swaps = flush->verb == DO_SWAPDB;
    bool is_refused = bytes_equal(reply, BYTES("-LOCKED"));
    bool may_be_refused = false;
    int first = swaps ? 0 : flush->key - flush->key % NAMES;
    for (int key = first; key < first + (swaps ? KEYS : NAMES); key++) {
        for (int other = 0; other < ACTORS; other++) {
            const struct transaction *txn = &model->transactions[other];
            may_be_refused |= txn->stage == PREPARED && (txn->keys & BIT(key));
            REQUIRE(is_refused || !has_stake(txn, key, true), "flush: %c has outlived it",
                    actor_letter(other));
        }
    }
    expect(actor, reply, is_refused && may_be_refused ? "-LOCKED" : "OK");
    for (int key = first; !is_refused && key < first + NAMES; key++) {
        struct value other;
        value_clear(&other);
        if (swaps) {
            value_copy(&other, &model->committed[key + NAMES]);
            value_copy(&model->committed[key + NAMES], &model->committed[key]);
        }
        value_copy(&model->committed[key], &other);
    }
    for (int key = 0; swaps && !is_refused && key < KEYS; key++)
        value_raise_versions(&model->committed[key], &model->last_stamp);
    model->events.is_open = true;
}

/* In a transaction that is failed, aborted or prepared. */
static void judge_refusal(struct model *model, int actor, struct bytes reply) {
    struct transaction *txn = &model->transactions[actor];
    enum verb verb = model->errands[actor].parts[0].verb;
    if (txn->stage == PREPARED) {
        expect(actor, reply, verb == DO_COMMIT ? "OK" : "-ERR");
        if (verb == DO_COMMIT)
            model_commit(model, txn);
        return;
    }
    expect(actor, reply, txn->is_victim ? "-DEADLOCK" : "-TXABORTED");
    txn->is_victim = false;
    if (verb == DO_COMMIT || verb == DO_PREPARE) {
        model_abort(model, txn, BY_ERROR, NULL);
        txn->stage = NONE_OPEN;
    }
}

static void dispatch(struct model *model, int actor, struct bytes reply) {
    struct transaction *txn = &model->transactions[actor];
    const struct operation *first = &model->errands[actor].parts[0];
    enum verb verb = first->verb;
    if (verb == DO_BEGIN) {
        judge_begin(model, actor, reply);
    } else if (verb == DO_FLUSHDB || verb == DO_SWAPDB) {
        judge_flush(model, actor, reply);
    } else if (verb == DO_ROLLBACK) {
        expect(actor, reply, "OK");
        model_abort(model, txn, BY_ROLLBACK, first);
        txn->stage = NONE_OPEN;
    } else if (txn->stage > (verb == DO_ROLLBACK_TO || verb == DO_RENEW ? FAILED : ACTIVE)) {
        judge_refusal(model, actor, reply);
    } else if (verb_is_statement(verb)) {
        judge_statement(model, actor, reply);
    } else if (verb == DO_COMMIT || verb == DO_PREPARE) {
        judge_commit(model, actor, reply);
    } else if (verb == DO_RENEW) {
        expect(actor, reply, "OK");
        txn->lease = first->lease != 0 ? first->lease : txn->lease;
    } else {
        judge_nesting(model, actor, reply);
    }
}

void judge_reply(struct model *model, int actor, struct bytes reply) {
    if (!model->is_blind) {
        dispatch(model, actor, reply);
        model->tally.replies++;
        /* One that has only just come may have begun to wait before this changed the data. */
        for (unsigned others = model->busy & ~BIT(actor); others != 0; others &= others - 1)
            judge_suspension(model, __builtin_ctz(others));
    }
    model->transactions[actor].maybe_renewed = model->now;
    model->busy &= ~BIT(actor);
    model->is_quiet = false;
}

void judge_disconnect(struct model *model, int actor) {
    struct transaction *txn = &model->transactions[actor];
    if (!model->is_blind && (model->busy & BIT(actor)) && txn->stage == ACTIVE)
        suspect_leftovers(model, actor);
    if (txn->stage == IMPLICIT)
        model_commit(model, txn);
    txn->maybe_renewed = model->now;
    model->busy &= ~BIT(actor);
    model->is_quiet = false;
}
