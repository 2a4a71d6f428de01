#include "explain.h"

#include "trace.h"
#include "turns.h"
#include "words.h"

enum { MOST_RUNS = 1 << 14, MOST_RUNS_WHEN_BLOCKED = 16 };

static bool find_run(struct trial *trial, struct bytes *blanks) {
    const struct findings *found = &trial->found;
    for (int runs = 0; runs < MOST_RUNS; runs++) {
        trial_run(trial);
        bool is_early = found->awaits_match && trial->now < trial->errand->deadline;
        trial_forbid(trial, is_early, "it did not wait for a match");
        if (found->is_unknown || found->blinds ||
            (!found->violation &&
             words_match(buffer_bytes(&trial->model->expected), trial->reply, blanks)))
            return true;
        trial_undo(trial);
        if (!trial_next(trial))
            break;
    }
    return false;
}

_Noreturn static void report(struct trial *trial, const char *check) {
    trial->deviations = 0;
    trial_run(trial);
    const struct buffer *expected = &trial->model->expected;
    trace_fail("%s: %c got %.*s\n  the model has %.*s\n  %s", check, actor_letter(trial->actor),
               (int)trial->reply.size, trial->reply.data, (int)expected->size, expected->data,
               trial->found.violation ? trial->found.violation : "");
}

static void learn_blanks(struct trial *trial, const struct bytes *blanks) {
    for (int i = 0; i < trial->found.blank_count; i++) {
        struct known_version *meaning = &trial->blanks[i];
        if (meaning->stamp == 0)
            continue;
        REQUIRE(number_parse_int(blanks[i], &meaning->version), "version: not an integer");
        model_learn_version(trial->model, meaning);
    }
}

void explain_reply(struct trial *trial, struct model *model, int actor, struct bytes reply) {
    struct bytes blanks[MOST_BLANKS];
    trial_begin(trial, model, actor, TO_EXPLAIN_REPLY);
    trial->reply = reply;
    if (!find_run(trial, blanks))
        report(trial, "reply");
    if (!trial->found.is_unknown && !trial->found.blinds)
        learn_blanks(trial, blanks);
    turns_remember(trial);
    model->last_stamp = trial->found.last_stamp;
    model->is_blind |= trial->found.blinds;
}

/* One lock explains a wait, but a cycle may go through any. */
static struct reasons find_reasons(struct model *model, int actor, bool wants_all) {
    struct reasons reasons = {0};
    struct trial trial;
    trial_begin(&trial, model, actor, TO_EXPLAIN_WAIT);
    unsigned keys = trial.txn->keys;
    int runs = 0;
    do {
        trial_run(&trial);
        trial_undo(&trial);
        bool is_open = trial.found.is_unknown || trial.found.blinds;
        reasons.may_wait |= trial.found.may_wait || is_open;
        /* As in Redis, it is not woken when its key comes to hold another type. */
        reasons.awaits_match |=
            trial.found.awaits_match || (trial.errand->was_suspended &&
                                         trial.errand->parts[0].blocks && trial.found.has_failed);
        reasons.obstacles |= is_open || (trial.errand->stays_queued && trial.errand->met_lock)
                                 ? ~0U
                                 : trial.found.obstacles;
    } while ((wants_all || !reasons.may_wait) &&
             ++runs < (reasons.awaits_match && !wants_all ? MOST_RUNS_WHEN_BLOCKED : MOST_RUNS) &&
             trial_next(&trial));
    trial.txn->keys = keys;
    return reasons;
}

struct reasons explain_wait(struct model *model, int actor) {
    return find_reasons(model, actor, false);
}

void explain_deadlock(struct model *model, int victim) {
    unsigned reached = find_reasons(model, victim, true).obstacles;
    unsigned followed = BIT(victim);
    for (int actor = 0; actor < ACTORS && !(reached & (BIT(victim) | BIT(MAINTENANCE))); actor++) {
        const struct transaction *txn = &model->transactions[actor];
        bool can_be_member =
            txn->stage == IMPLICIT ||
            (txn->stage == ACTIVE && txn->birth < model->transactions[victim].birth);
        if (!(reached & model->busy & ~followed & BIT(actor)) || !can_be_member)
            continue;
        followed |= BIT(actor);
        reached |= find_reasons(model, actor, true).obstacles;
        actor = -1;
    }
    REQUIRE(reached & (BIT(victim) | BIT(MAINTENANCE)),
            "deadlock: %c is not the youngest in any cycle", actor_letter(victim));
}

static unsigned indexed_keys(const struct model *model) {
    unsigned keys = 0;
    for (int key = 0; key < KEYS; key++)
        keys |= model->committed[key].is_indexed ? BIT(key) : 0;
    return keys;
}

static void set_indexed_keys(struct model *model, unsigned keys) {
    for (int key = 0; key < KEYS; key++)
        model->committed[key].is_indexed = keys & BIT(key);
}

void explain_remember(struct model *model, int actor, int last_stamp, struct bytes reply) {
    struct transaction *txn = &model->transactions[actor];
    if (!txn->is_serial)
        return;
    txn->memories[txn->memory_count++] =
        (struct memory){model->errands[actor], model->now,        last_stamp,
                        indexed_keys(model),   txn->replies.size, reply.size};
    buffer_append(&txn->replies, reply);
}

static void replay(struct model *model, int actor, const struct memory *memory) {
    const struct operation *first = &memory->errand.parts[0];
    if (!verb_is_statement(first->verb)) {
        transaction_nest(&model->replayer, first);
        return;
    }
    struct bytes blanks[MOST_BLANKS];
    struct trial trial;
    trial_begin(&trial, model, actor, TO_REPLAY_ALONE);
    trial.errand = &memory->errand;
    trial.now = memory->time;
    trial.first_stamp = memory->last_stamp;
    trial.reply = (struct bytes){model->transactions[actor].replies.data + memory->reply_start,
                                 memory->reply_size};
    if (!find_run(&trial, blanks))
        report(&trial, "serial replay");
    if (!trial.found.is_unknown && !trial.found.blinds)
        learn_blanks(&trial, blanks);
    if (trial.found.awaits_match)
        transaction_unwind(&model->replayer, trial.start);
    if (!trial.found.has_failed || memory->errand.is_exec)
        trial_let_go(&trial, false);
}

void explain_serially(struct model *model, int actor) {
    const struct transaction *txn = &model->transactions[actor];
    if (!txn->is_serial)
        return;
    transaction_begin(&model->replayer, ACTIVE, txn->policy);
    model->replayer.has_leftovers = txn->has_leftovers;
    model->replayer.upgrade = txn->upgrade;
    /* INDEX and PAUSE wait for no lock, so each errand sees only those that came before it. */
    unsigned indexed = indexed_keys(model);
    for (int i = 0; i < txn->memory_count; i++) {
        set_indexed_keys(model, indexed & txn->memories[i].indexed_keys);
        replay(model, actor, &txn->memories[i]);
    }
    set_indexed_keys(model, indexed);
    model->tally.replays++;
}
