/* The part of judge.h that is about waits and about ends that come from outside. */
#include "explain.h"
#include "judge.h"
#include "probe.h"
#include "trace.h"
#include "upkeep.h"

static void judge_lease(const struct model *model, int actor) {
    const struct transaction *txn = &model->transactions[actor];
    const struct errand *errand = &model->errands[actor];
    bool waits_for_lock = (model->busy & BIT(actor)) && errand->was_suspended &&
                          (errand->is_exec || !errand->parts[0].blocks);
    REQUIRE(txn->lease != 0 && model->now - txn->surely_renewed >= txn->lease && !waits_for_lock,
            "lease: that of %c has not run out", actor_letter(actor));
}

static void judge_flush_victim(const struct model *model, int actor) {
    for (int other = 0; other < ACTORS; other++) {
        const struct operation *flush = &model->errands[other].parts[0];
        if (!(model->busy & BIT(other)) || (flush->verb != DO_FLUSHDB && flush->verb != DO_SWAPDB))
            continue;
        const struct transaction *txn = &model->transactions[actor];
        for (int key = 0; key < KEYS; key++) {
            if ((flush->verb == DO_SWAPDB || key / NAMES == flush->key / NAMES) &&
                ((txn->keys & BIT(key)) || transaction_has_sights(txn, key) ||
                 ((model->busy & BIT(actor)) && errand_names(&model->errands[actor], key))))
                return;
        }
    }
    trace_fail("flush: %c had nothing in that database", actor_letter(actor));
}

static void judge_loss(struct model *model, int actor, enum fate fate) {
    trace_note("%c is aborted", actor_letter(actor));
    REQUIRE(model->transactions[actor].stage != PREPARED, "a prepared transaction is aborted");
    if (fate == LOST_LEASE) {
        judge_lease(model, actor);
    } else if (fate == LOST_TO_FLUSH) {
        judge_flush_victim(model, actor);
    } else {
        REQUIRE(model->busy & BIT(actor), "deadlock: the victim was not waiting");
        explain_deadlock(model, actor);
        model->transactions[actor].is_victim = true;
        model->tally.deadlocks++;
    }
}

void judge_lasting_waits(struct model *model, unsigned actors) {
    for (actors &= model->busy; actors != 0 && !model->is_blind; actors &= actors - 1) {
        int actor = __builtin_ctz(actors);
        struct errand *errand = &model->errands[actor];
        errand->met_lock = errand->met_lock || explain_wait(model, actor).may_wait;
        errand->stays_queued = true;
    }
}

void judge_losses(struct model *model, const struct engine *engine, unsigned lasting_waits) {
    enum fate fates[ACTORS];
    for (int actor = 0; actor < ACTORS; actor++) {
        const struct transaction *txn = &model->transactions[actor];
        bool is_open = !model->is_blind && transaction_is_open(txn);
        fates[actor] = is_open ? probe_fate(engine, txn->id) : HAS_ENDED;
    }
    model->is_quiet = false;
    /* Leases end in a tick, before any command that can close a cycle. */
    for (enum fate fate = LOST_LEASE; fate < HAS_ENDED; fate++) {
        for (int actor = 0; actor < ACTORS; actor++) {
            if (fates[actor] == fate)
                judge_loss(model, actor, fate);
        }
        if (fate == LOST_DEADLOCK)
            judge_lasting_waits(model, lasting_waits);
        for (int actor = 0; actor < ACTORS; actor++) {
            if (fates[actor] == fate)
                model_abort(model, &model->transactions[actor],
                            fate == LOST_LEASE ? BY_LEASE : NO_REASON, NULL);
        }
    }
}

void judge_rollback(struct model *model, int actor, enum reason reason) {
    model_abort(model, &model->transactions[actor], reason, NULL);
    model->is_quiet = false;
}

void judge_suspension(struct model *model, int actor) {
    model->tally.waits += !model->errands[actor].was_suspended;
    model->errands[actor].was_suspended = true;
}

static void judge_wait(struct model *model, int actor, bool is_fresh) {
    struct errand *errand = &model->errands[actor];
    enum stage stage = model->transactions[actor].stage;
    REQUIRE(stage == IMPLICIT || stage == ACTIVE, "wait: %c waits in a transaction that is over",
            actor_letter(actor));
    REQUIRE(model->now <= errand->deadline, "timeout: that of %c is overdue", actor_letter(actor));
    /* Once it is in a queue it may stay there, though it would not choose that one now. */
    bool meets_lock = errand->stays_queued && (errand->met_lock || !is_fresh);
    struct reasons reasons = meets_lock ? (struct reasons){0} : explain_wait(model, actor);
    meets_lock |= reasons.may_wait || (!is_fresh && reasons.obstacles);
    REQUIRE(meets_lock || reasons.awaits_match, "wait: %c is suspended, and nothing is in its way",
            actor_letter(actor));
    errand->met_lock |= meets_lock;
    judge_suspension(model, actor);
}

static void judge_stage(const struct model *model, const struct engine *engine, int actor) {
    const struct transaction *txn = &model->transactions[actor];
    if (!transaction_is_open(txn))
        return;
    REQUIRE(probe_fate(engine, txn->id) == (enum fate)(txn->stage - ACTIVE),
            "state: the transaction of %c is not in the state that its replies imply",
            actor_letter(actor));
    REQUIRE(txn->lease == 0 || txn->stage == PREPARED || (model->busy & BIT(actor)) ||
                model->now - txn->maybe_renewed <= txn->lease,
            "lease: that of %c is overdue", actor_letter(actor));
}

void judge_rest(struct model *model, const struct engine *engine) {
    bool was_quiet = model->is_quiet;
    model->is_quiet = true;
    if (model->is_blind)
        return;
    upkeep_check_done(model, false);
    for (int actor = 0; actor < ACTORS; actor++) {
        judge_stage(model, engine, actor);
        if (model->busy & BIT(actor))
            judge_wait(model, actor, was_quiet && !model->errands[actor].was_suspended);
    }
}
