/* The part of workload.h that decides what an episode is about. */
#include "base/memory.h"
#include "workload.h"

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

static void use(struct workload *workload, enum feature feature) {
    workload->features |= UINT64_C(1) << feature;
}

static int dense_odds_of(enum feature feature) {
    switch (feature) {
    case USES_KEYS_OF_SPACES:
    case USES_EXPIRY:
    case USES_SAVEPOINTS:
    case USES_BLOCKING:
    case USES_TURNS:
        return 2;
    case USES_DELAYS:
    case USES_SECOND_SPACE:
    case USES_WEAK_LEVELS:
    case USES_LOCKS:
    case USES_EXEC:
    case USES_GROUPS:
    case USES_TIMEOUTS:
    case USES_LATE_TICKS:
        return 3;
    case USES_PLAIN_KEYS:
    case USES_SECOND_DATABASE:
    case USES_SESSIONS:
    case USES_TXN_LEASES:
    case USES_FLUSHES:
    case USES_ESCALATION:
    case USES_UPGRADE_RULES:
        return 10;
    case USES_UNMODELLED:
        return 16;
    default:
        return 5;
    }
}

static int either(struct workload *workload, int odds, int rare, int usual) {
    return workload_one_in(workload, odds) ? rare : usual;
}

/* Rare commands weigh as much as common ones, and plain commands mostly go to spaces. */
static void weigh_densely(struct workload *workload) {
    bool is_on_plain_keys =
        workload_uses(workload, USES_PLAIN_KEYS) && !workload_uses(workload, USES_KEYS_OF_SPACES);
    for (size_t i = 0; i < COUNT_OF(mix); i++) {
        enum feature feature = mix[i].feature;
        int weight = 2 << workload_below(workload, 2);
        if (feature == FEATURES && is_on_plain_keys)
            weight = 1;
        else if (feature == USES_PLAIN_KEYS && verb_is_for_any_type(mix[i].verb))
            weight *= (is_on_plain_keys || workload_uses(workload, USES_KEYS_OF_SPACES)) &&
                      !workload_one_in(workload, 3);
        else if (feature == USES_PLAIN_KEYS)
            weight *= workload_uses(workload, feature) && workload_one_in(workload, 2);
        else if (feature != FEATURES)
            weight *= workload_uses(workload, feature);
        workload->weights[mix[i].verb] = weight;
    }
    workload->weights[DO_WRITE] *= 3;
    workload->weights[DO_COUNT] /= 2;
    workload->weights[DO_DEL] /= 2;
    workload->weights[DO_RELEASE] /= 2;
    workload->weights[DO_TAKE] *= workload_is_busy_queue(workload) ? 3 : 1;
}

static void choose_densely(struct workload *workload) {
    for (enum feature feature = 0; feature < USES_BALLAST; feature++) {
        if (workload_one_in(workload, dense_odds_of(feature)))
            use(workload, feature);
    }
    workload->clients = 2 + workload_below(workload, either(workload, 4, 5, 2));
    workload->ids = 1 + workload_below(workload, either(workload, 4, 4, 2));
    workload->crowd = workload_below(workload, workload_uses(workload, USES_GROUPS) ? 8 : 3);
    workload->serial_share = 2 * workload_below(workload, 3);
    workload->longest = 5 + workload_below(workload, 12);
    workload->longest_wait = 2 + workload_below(workload, 5);
    workload->odds = (struct odds){
        .command_alone = either(workload, 3, 2, 4),
        .passing_time = either(workload, 3, 10, 30),
        .new_index = either(workload, 4, 1, 200),
        .wrong_type = either(workload, 2, 2, 30),
        .conditions = either(workload, 5, 1, 8),
        .sorting = either(workload, 5, 2, 12),
        .partial_write = either(workload, 2, 2, 8),
        .abort_on_error = 10,
    };
    weigh_densely(workload);
    if (workload_uses(workload, USES_KEYS_OF_SPACES) && workload->weights[DO_RENAME] != 0)
        use(workload, USES_SECOND_SPACE);
}

static void choose_evenly(struct workload *workload) {
    workload->longest_wait = 12;
    workload->crowd = 10;
    workload->odds = (struct odds){
        .command_alone = 3,
        .passing_time = 10,
        .new_index = 12,
        .wrong_type = 30,
        .conditions = 1,
        .sorting = 3,
        .partial_write = 4,
        .abort_on_error = 2,
    };
    for (enum feature feature = 0; feature < FEATURES; feature++)
        workload->features |= (uint64_t)workload_one_in(workload, odds_of(feature)) << feature;
    workload->clients = 2 + workload_below(workload, CLIENTS - 1);
    workload->ids = 2 + workload_below(workload, NAMED_IDS - 1);
    workload->serial_share = workload_below(workload, 5);
    workload->longest = 2 + workload_below(workload, workload_one_in(workload, 4) ? 14 : 4);
    for (size_t i = 0; i < COUNT_OF(mix); i++) {
        if (mix[i].feature == FEATURES || workload_uses(workload, mix[i].feature))
            workload->weights[mix[i].verb] = mix[i].weight * (1 + workload_below(workload, 3));
    }
    /* Limits and rates are reached only by many takes. */
    if (workload_is_busy_queue(workload)) {
        workload->weights[DO_TAKE] *= 4;
        workload->weights[DO_WRITE] *= 3;
    }
    workload->weights[DO_PEXPIRE] *= workload_uses(workload, USES_EXPIRY);
    workload->weights[DO_BLPOP] *= workload_uses(workload, USES_BLOCKING);
}

void workload_choose(struct workload *workload, uint64_t seed, bool is_dense) {
    *workload = (struct workload){.random = {seed}, .is_dense = is_dense};
    workload->random.state = random_next(&workload->random);
    if (is_dense)
        choose_densely(workload);
    else
        choose_evenly(workload);
}
