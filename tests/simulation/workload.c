#include "workload.h"

#include "interest.h"

struct operation operation_of(enum verb verb, int key) {
    return (struct operation){.verb = verb, .key = key, .other_key = key, .filter = {.id = NO_ID}};
}

static enum verb choose_verb(struct workload *workload, enum verb end) {
    int total = 0;
    for (enum verb verb = 0; verb < end; verb++)
        total += workload->weights[verb];
    enum verb verb = 0;
    for (int left = workload_below(workload, total); left >= workload->weights[verb]; verb++)
        left -= workload->weights[verb];
    return verb;
}

static void make_begin(struct workload *workload, struct operation *begin) {
    *begin = operation_of(DO_BEGIN, 0);
    begin->policy = workload_policy(workload, true);
    if (workload_below(workload, 4) < workload->serial_share)
        begin->policy.level = LEVEL_SERIALIZABLE;
    begin->is_detached = workload_tries(workload, USES_DETACHED, 2);
    begin->continues = !workload_one_in(workload, workload->odds.abort_on_error);
    if (workload_tries(workload, USES_UPGRADE_RULES, 2))
        begin->upgrade = workload_one_in(workload, 2) ? STRICT : LENIENT;
    if (workload_tries(workload, USES_TXN_LEASES, 2))
        begin->lease = 1 + workload_below(workload, 8);
}

static void make_end(struct workload *workload, enum fate fate, struct operation *end) {
    *end = operation_of(DO_COMMIT, 0);
    if (workload_one_in(workload, workload_uses(workload, USES_ATTEMPTS) || fate ? 2 : 6)) {
        end->verb = DO_ROLLBACK;
        if (workload_tries(workload, USES_DELAYS, 3))
            end->delay = 1 + workload_below(workload, 8);
        if (workload_tries(workload, USES_ATTEMPTS, 3))
            end->counting =
                end->delay != 0 || workload_one_in(workload, 2) ? NO_ATTEMPT : LAST_ATTEMPT;
        end->gives_reason = workload_tries(workload, USES_BROWSE, 3);
    } else if (fate != IS_PREPARED && workload_tries(workload, USES_PREPARE, 3)) {
        end->verb = DO_PREPARE;
    }
}

static bool is_passed_up(struct workload *workload, const struct model *model, int actor,
                         const struct operation *operation) {
    return workload->is_dense && !model->is_blind &&
           !interest_in_command(model, actor, operation) && !workload_one_in(workload, 5);
}

static void make_exec(struct workload *workload, const struct model *model, int actor, bool in_txn,
                      struct errand *errand) {
    errand->is_exec = true;
    errand->is_script = workload_one_in(workload, 2);
    errand->echoes = workload_one_in(workload, 2);
    errand->count = 1 + workload_below(workload, MOST_PARTS);
    for (struct operation *part = errand->parts; part < errand->parts + errand->count; part++) {
        do {
            bool is_unmodelled = workload_tries(workload, USES_UNMODELLED, 3);
            *part =
                operation_of(is_unmodelled ? DO_UNMODELLED : choose_verb(workload, DO_DEFINE), 0);
            workload_fill(workload, model, in_txn, part);
        } while (part->key / NAMES != errand->parts[0].key / NAMES ||
                 (part->verb == DO_WRITE && part->filter.id == NO_ID) ||
                 (part == errand->parts && is_passed_up(workload, model, actor, part)));
        part->policy.has_lock_timeout = false;
        part->policy.lock_timeout = 0;
    }
}

static void draw_step(struct workload *workload, const struct model *model,
                      const struct client *client, struct operation *step) {
    bool in_txn = client->txn[0] != 0;
    enum verb verb = choose_verb(workload, in_txn ? VERBS : DO_LOCK);
    if (!in_txn && workload_tries(workload, USES_UNMODELLED, 4))
        verb = DO_UNMODELLED;
    if ((verb == DO_ROLLBACK_TO || verb == DO_RELEASE) && !client->has_savepoint)
        verb = DO_SAVEPOINT;
    *step = operation_of(verb, 0);
    if (verb_has_cursor(verb) && client->scan.verb == verb) {
        *step = client->scan;
    } else if (verb_is_statement(verb)) {
        workload_fill(workload, model, in_txn, step);
    } else if (verb == DO_RENEW) {
        step->lease = workload_below(workload, 8);
    } else {
        step->number = client->has_savepoint && workload_one_in(workload, 4);
    }
}

static void make_step(struct workload *workload, const struct model *model, int actor,
                      struct client *client, struct operation *step) {
    do
        draw_step(workload, model, client, step);
    while (is_passed_up(workload, model, actor, step));
    client->has_savepoint |= step->verb == DO_SAVEPOINT;
}

/* The contract does not say what a transaction sees of an optimistic space that it, or anyone
 * else, has replaced since it looked. */
static bool would_blind(const struct model *model, int actor, const struct errand *errand) {
    const struct transaction *txn = &model->transactions[actor];
    bool blinds = transaction_is_lost(txn, model, errand);
    for (const struct operation *part = errand->parts; part < errand->parts + errand->count; part++)
        blinds |=
            (part->verb < DO_READ || part->verb == DO_DEFINE || part->strength == EXCLUSIVE) &&
            (transaction_has_sights(txn, part->key) ||
             transaction_has_sights(txn, part->other_key));
    return blinds && !model->is_blind;
}

static void next_outside(struct workload *workload, const struct model *model, int actor,
                         struct client *client, struct errand *errand) {
    if (workload_tries(workload, USES_FLUSHES, 40)) {
        bool swaps = workload_tries(workload, USES_SECOND_DATABASE, 2);
        errand->parts[0] = operation_of(swaps ? DO_SWAPDB : DO_FLUSHDB, workload_space(workload));
    } else if (!workload_one_in(workload, workload->odds.command_alone)) {
        make_begin(workload, &errand->parts[0]);
        client->steps_left = 1 + workload_below(workload, workload->longest);
        client->has_savepoint = false;
    } else if (workload_tries(workload, USES_EXEC, 3)) {
        make_exec(workload, model, actor, false, errand);
    } else {
        make_step(workload, model, actor, client, &errand->parts[0]);
    }
}

void workload_next(struct workload *workload, const struct model *model, int actor,
                   struct client *client, enum fate fate, struct errand *errand) {
    struct operation *first = &errand->parts[0];
    *errand = (struct errand){.count = 1};
    if (!client->txn[0]) {
        next_outside(workload, model, actor, client, errand);
        return;
    }
    bool goes_on = client->steps_left-- > 0;
    if (goes_on && fate == IS_FAILED && client->has_savepoint)
        *first = operation_of(DO_ROLLBACK_TO, 0);
    else if (!goes_on || (fate != IS_ACTIVE && !workload_one_in(workload, 8)))
        make_end(workload, fate, first);
    else if (fate == IS_ACTIVE && workload_tries(workload, USES_EXEC, 6))
        make_exec(workload, model, actor, true, errand);
    else
        make_step(workload, model, actor, client, first);
    errand->is_script |= errand->is_exec && !client->is_attached;
    if (verb_is_statement(first->verb) && would_blind(model, actor, errand)) {
        *errand = (struct errand){.count = 1};
        make_end(workload, fate, first);
    }
}
