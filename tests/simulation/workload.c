#include "workload.h"

#include "base/memory.h"

static const struct {
    enum verb verb;
    int weight;
    enum feature feature; /* FEATURES if it needs none */
} mix[] = {
    {DO_GET, 6, USES_PLAIN_KEYS},
    {DO_LRANGE, 2, USES_PLAIN_KEYS},
    {DO_EXISTS, 2, USES_PLAIN_KEYS},
    {DO_PTTL, 1, USES_PLAIN_KEYS},
    {DO_SET, 2, USES_PLAIN_KEYS},
    {DO_MSET, 2, USES_PLAIN_KEYS},
    {DO_INCR, 4, USES_PLAIN_KEYS},
    {DO_DEL, 1, USES_PLAIN_KEYS},
    {DO_RENAME, 1, USES_PLAIN_KEYS},
    {DO_PEXPIRE, 2, USES_PLAIN_KEYS},
    {DO_RPUSH, 3, USES_PLAIN_KEYS},
    {DO_LPOP, 2, USES_PLAIN_KEYS},
    {DO_LMOVE, 1, USES_PLAIN_KEYS},
    {DO_BLPOP, 2, USES_PLAIN_KEYS},
    {DO_READ, 10, FEATURES},
    {DO_COUNT, 3, FEATURES},
    {DO_SCAN, 4, USES_SCAN},
    {DO_BROWSE, 3, USES_BROWSE},
    {DO_TAKE, 8, FEATURES},
    {DO_CHANGE, 5, FEATURES},
    {DO_WRITE, 14, FEATURES},
    {DO_DEFINE, 1, USES_REDEFINITION},
    {DO_LOCK, 3, USES_LOCKS},
    {DO_UNLOCK, 2, USES_LOCKS},
    {DO_UNMODELLED, 8, USES_UNMODELLED},
    {DO_SAVEPOINT, 6, USES_SAVEPOINTS},
    {DO_ROLLBACK_TO, 6, USES_SAVEPOINTS},
    {DO_RELEASE, 3, USES_SAVEPOINTS},
    {DO_RENEW, 1, USES_TXN_LEASES},
};

static int odds_of(enum feature feature) {
    switch (feature) {
    case USES_BALLAST:
        return 500;
    case USES_UNMODELLED:
        return 16;
    case USES_SECOND_DATABASE:
    case USES_ESCALATION:
    case USES_FLUSHES:
    case USES_OPTIMISM:
    case USES_WHOLE_LOCKS:
    case USES_RATES:
    case USES_PAUSES:
        return 6;
    default:
        return feature == USES_PLAIN_KEYS || feature == USES_WEAK_LEVELS || feature == USES_TURNS
                   ? 2
                   : 3;
    }
}

static void stress(struct workload *workload, enum feature feature) {
    workload->stressed |= UINT64_C(1) << feature;
    workload->features |= UINT64_C(1) << feature;
}

/* Faults have gathered where these meet. */
static void make_dense(struct workload *workload) {
    static const enum feature fragile[] = {
        USES_SECOND_SPACE, USES_KEYS_OF_SPACES, USES_BLOCKING,   USES_EXEC,     USES_SAVEPOINTS,
        USES_LOCKS,        USES_EXPIRY,         USES_DELAYS,     USES_PREPARE,  USES_GROUPS,
        USES_TURNS,        USES_RATES,          USES_PAUSES,     USES_ATTEMPTS, USES_OPTIMISM,
        USES_WHOLE_LOCKS,  USES_REDEFINITION,   USES_ESCALATION, USES_CRASHES,  USES_LATE_TICKS,
    };
    int odds = 3 + workload_below(workload, 3);
    for (size_t i = 0; i < COUNT_OF(fragile); i++) {
        if (workload_one_in(workload, odds))
            stress(workload, fragile[i]);
    }
    stress(workload, (enum feature)workload_below(workload, USES_UNMODELLED));
    if (workload_stresses(workload, USES_TURNS))
        stress(workload, USES_GROUPS);
    if (workload_stresses(workload, USES_KEYS_OF_SPACES))
        workload->features |= UINT64_C(1) << USES_PLAIN_KEYS;
    workload->features &= ~(UINT64_C(1) << USES_BALLAST);
    workload->clients += workload->clients == 2;
    workload->ids = 1 + workload_below(workload, 3);
    workload->crowd >>= workload_below(workload, 4);
    workload->longest += workload->longest < 6 ? 3 : 0;
    workload->serial_share += workload->serial_share < 3 && workload_one_in(workload, 2) ? 2 : 0;
    workload->longest_wait >>= workload_below(workload, 2);
}

static int choose_factor(struct workload *workload, enum verb verb, enum feature feature) {
    if (!workload->is_dense)
        return 1 + workload_below(workload, 3);
    if (feature == USES_PLAIN_KEYS && !verb_is_for_any_type(verb))
        return workload_one_in(workload, 4);
    if (feature == USES_PLAIN_KEYS)
        feature = USES_KEYS_OF_SPACES;
    return (1 + workload_stresses(workload, feature)) << workload_below(workload, 3);
}

void workload_choose(struct workload *workload, uint64_t seed, bool is_dense) {
    *workload =
        (struct workload){.random = {seed}, .is_dense = is_dense, .longest_wait = 12, .crowd = 10};
    workload->random.state = random_next(&workload->random);
    for (enum feature feature = 0; feature < FEATURES; feature++)
        workload->features |= (uint64_t)workload_one_in(workload, odds_of(feature)) << feature;
    workload->clients = 2 + workload_below(workload, CLIENTS - 1);
    workload->ids = 2 + workload_below(workload, NAMED_IDS - 1);
    workload->serial_share = workload_below(workload, 5);
    workload->longest = 2 + workload_below(workload, workload_one_in(workload, 4) ? 14 : 4);
    if (is_dense)
        make_dense(workload);
    for (size_t i = 0; i < COUNT_OF(mix); i++) {
        if (mix[i].feature == FEATURES || workload_uses(workload, mix[i].feature))
            workload->weights[mix[i].verb] =
                mix[i].weight * choose_factor(workload, mix[i].verb, mix[i].feature);
    }
    /* Limits and rates are reached only by many takes. */
    if (workload_is_busy_queue(workload)) {
        workload->weights[DO_TAKE] *= 4;
        workload->weights[DO_WRITE] *= 3;
    }
    workload->weights[DO_PEXPIRE] *= workload_uses(workload, USES_EXPIRY);
    workload->weights[DO_BLPOP] *= workload_uses(workload, USES_BLOCKING);
}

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
    begin->continues =
        workload_one_in(workload, 2) || (workload->is_dense && workload_one_in(workload, 2));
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

static void make_exec(struct workload *workload, const struct model *model, bool in_txn,
                      struct errand *errand) {
    errand->is_exec = true;
    errand->is_script = workload_one_in(workload, 2);
    errand->count = 1 + workload_below(workload, MOST_PARTS);
    for (struct operation *part = errand->parts; part < errand->parts + errand->count; part++) {
        do {
            bool is_unmodelled = workload_tries(workload, USES_UNMODELLED, 3);
            *part =
                operation_of(is_unmodelled ? DO_UNMODELLED : choose_verb(workload, DO_DEFINE), 0);
            workload_fill(workload, model, in_txn, part);
        } while (part->verb == DO_SCAN || part->key / NAMES != errand->parts[0].key / NAMES ||
                 (part->verb == DO_WRITE && part->filter.id == NO_ID));
        part->policy.has_lock_timeout = false;
        part->policy.lock_timeout = 0;
    }
}

static void make_step(struct workload *workload, const struct model *model, struct client *client,
                      struct operation *step) {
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
        client->has_savepoint = true;
    }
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

static void next_outside(struct workload *workload, const struct model *model,
                         struct client *client, struct errand *errand) {
    if (workload_tries(workload, USES_FLUSHES, 40)) {
        bool swaps = workload_tries(workload, USES_SECOND_DATABASE, 2);
        errand->parts[0] = operation_of(swaps ? DO_SWAPDB : DO_FLUSHDB, workload_space(workload));
    } else if (!workload_one_in(workload, 3)) {
        make_begin(workload, &errand->parts[0]);
        client->steps_left = 1 + workload_below(workload, workload->longest);
        client->has_savepoint = false;
    } else if (workload_tries(workload, USES_EXEC, 3)) {
        make_exec(workload, model, false, errand);
    } else {
        make_step(workload, model, client, &errand->parts[0]);
    }
}

void workload_next(struct workload *workload, const struct model *model, int actor,
                   struct client *client, enum fate fate, struct errand *errand) {
    struct operation *first = &errand->parts[0];
    *errand = (struct errand){.count = 1};
    if (!client->txn[0]) {
        next_outside(workload, model, client, errand);
        return;
    }
    bool goes_on = client->steps_left-- > 0;
    if (goes_on && fate == IS_FAILED && client->has_savepoint)
        *first = operation_of(DO_ROLLBACK_TO, 0);
    else if (!goes_on || (fate != IS_ACTIVE && !workload_one_in(workload, 8)))
        make_end(workload, fate, first);
    else if (fate == IS_ACTIVE && workload_tries(workload, USES_EXEC, 6))
        make_exec(workload, model, true, errand);
    else
        make_step(workload, model, client, first);
    errand->is_script |= errand->is_exec && !client->is_attached;
    if (verb_is_statement(first->verb) && would_blind(model, actor, errand)) {
        *errand = (struct errand){.count = 1};
        make_end(workload, fate, first);
    }
}
