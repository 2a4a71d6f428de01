/* The part of workload.h that makes up the arguments of a statement. */
#include "base/memory.h"
#include "unmodelled.h"
#include "workload.h"

enum { LONGEST_LIST = 5 };

static int some_time(struct workload *workload) {
    return 1 + workload_below(workload, workload->longest_wait);
}

struct read_policy workload_policy(struct workload *workload, bool may_lock) {
    struct read_policy policy = {0};
    if (workload_tries(workload, USES_WEAK_LEVELS, 2))
        policy.level = (enum level)(1 + workload_below(workload, LEVEL_SERIALIZABLE));
    if (may_lock && workload_tries(workload, USES_LOCK_MODIFIERS, 3))
        policy.lock = workload_one_in(workload, 2) ? READ_LOCK_UPGRADABLE : READ_LOCK_EXCLUSIVE;
    policy.has_lock_timeout = workload_tries(workload, USES_TIMEOUTS, 2);
    if (policy.has_lock_timeout && workload_one_in(workload, 2))
        policy.lock_timeout = some_time(workload);
    return policy;
}

struct rules workload_rules(struct workload *workload, int key) {
    struct rules rules = {.locks_whole = workload_tries(workload, USES_WHOLE_LOCKS, 2)};
    if (key % NAMES == DEAD_LETTERS)
        return rules;
    rules.rate = workload_uses(workload, USES_RATES) ? workload_below(workload, 4) : 0;
    if (workload_tries(workload, USES_OPTIMISM, 2)) {
        rules.strategy = workload_one_in(workload, 3) ? UNLOCKED : OPTIMISTIC;
        return rules;
    }
    rules.has_groups = workload_uses(workload, USES_GROUPS) && !workload_one_in(workload, 4);
    if (rules.has_groups && workload_uses(workload, USES_TURNS)) {
        static const int limits[] = {0, 2, 2, 3, UNLIMITED};
        rules.group_limit = limits[workload_below(workload, COUNT_OF(limits))];
        rules.is_fair = workload_one_in(workload, 2);
    }
    if (workload_tries(workload, USES_ATTEMPTS, 2))
        rules.backoff = 1 + workload_below(workload, 3);
    rules.has_jitter = rules.backoff != 0 && workload_one_in(workload, 2);
    if (workload_uses(workload, USES_ATTEMPTS))
        rules.max_attempts = workload_below(workload, 4);
    return rules;
}

static int first_key(struct workload *workload) {
    return workload_tries(workload, USES_SECOND_DATABASE, 3) ? NAMES : 0;
}

int workload_space(struct workload *workload) {
    if (workload_uses(workload, USES_ATTEMPTS) && workload_one_in(workload, 8))
        return first_key(workload) + DEAD_LETTERS;
    return first_key(workload) + SPACE_A + workload_tries(workload, USES_SECOND_SPACE, 3);
}

static struct pair some_pair(struct workload *workload) {
    enum field_name name = (enum field_name)workload_below(workload, FIELDS);
    if (name != FIELD_GROUP && workload_one_in(workload, 5))
        return (struct pair){name, TEXT_A - workload_below(workload, TEXT_A - ONE_AND_A_HALF + 1)};
    return (struct pair){name, workload_below(workload, name == FIELD_N ? 4 : 2)};
}

static void fill_keys(struct workload *workload, const struct model *model,
                      struct operation *operation) {
    enum verb verb = operation->verb;
    bool is_for_lists = verb == DO_LRANGE || verb >= DO_RPUSH;
    bool is_for_any =
        verb_is_for_any_type(verb) || workload_one_in(workload, workload->odds.wrong_type);
    int pair = (is_for_any ? workload_one_in(workload, 2) : is_for_lists) ? LIST_A : STRING_A;
    if (is_for_any && workload_uses(workload, USES_KEYS_OF_SPACES) &&
        (workload->is_dense || workload_one_in(workload, 2)))
        pair = SPACE_A;
    bool has_one_side =
        workload->is_dense && pair == SPACE_A && !workload_uses(workload, USES_SECOND_SPACE);
    int side = has_one_side ? 0 : workload_below(workload, 2);
    operation->key = operation->other_key = first_key(workload) + pair + side;
    if (verb == DO_MSET || verb == DO_RENAME || verb == DO_LMOVE || verb == DO_BLPOP)
        operation->other_key += 1 - 2 * side;
    operation->number = verb == DO_PEXPIRE ? some_time(workload) : workload_below(workload, 100);
    if (verb == DO_PEXPIRE && pair == SPACE_A)
        operation->number = LASTING;
    operation->blocks = verb == DO_BLPOP;
    operation->block_time =
        operation->blocks ? workload_below(workload, workload->longest_wait) : 0;
    if (verb == DO_RPUSH && model->committed[operation->key].count > LONGEST_LIST)
        operation->verb = DO_LPOP;
}

static int some_id(struct workload *workload, const struct value *value) {
    if (value_items(value) > 0 && workload_one_in(workload, 3))
        return value->items[workload_below(workload, value->count)].id;
    return workload_below(workload, workload->ids);
}

static void fill_version(struct workload *workload, const struct model *model,
                         struct operation *operation) {
    if (model->version_count == 0 || !workload_tries(workload, USES_VERSIONS, 3))
        return;
    int back = workload_below(workload, model->version_count < 3 ? model->version_count : 3);
    const struct known_version *known = &model->versions[model->version_count - 1 - back];
    if (known->key != operation->key)
        return;
    operation->filter = (struct filter){.id = known->id};
    operation->if_stamp = known->stamp;
    operation->if_version = known->version;
}

/* The model cannot follow a draft that comes due in a space which its transaction has replaced. */
static int64_t some_moment(struct workload *workload, int64_t now, bool in_txn) {
    bool may_be_replaced =
        workload_uses(workload, USES_KEYS_OF_SPACES) || workload_uses(workload, USES_REDEFINITION);
    return now - 2 + (in_txn && may_be_replaced ? 0 : some_time(workload));
}

static void fill_write(struct workload *workload, const struct model *model, bool in_txn,
                       struct operation *write) {
    const struct value *value = &model->committed[write->key];
    bool has_room = value->count < workload->crowd && model->id_count < MOST_IDS / 2;
    for (int i = workload_below(workload, 5); i >= 0; i--)
        pairs_set(&write->pairs, some_pair(workload));
    write->lease = workload_tries(workload, USES_EXPIRY, 3) ? some_time(workload) : 0;
    write->delay = workload_tries(workload, USES_DELAYS, 3) ? some_time(workload) : 0;
    if (write->delay == 0 && workload_tries(workload, USES_DELAYS, 6))
        write->at = some_moment(workload, model->now, in_txn);
    if (has_room && workload_one_in(workload, workload_is_busy_queue(workload) ? 2 : 8))
        return;
    write->filter.id = some_id(workload, value);
    write->is_partial = workload_one_in(workload, workload->odds.partial_write);
    if (workload_one_in(workload, 6))
        write->presence = workload_one_in(workload, 2) ? IF_ABSENT : IF_PRESENT;
    write->looks_first = write->presence == IF_ABSENT && workload_one_in(workload, 2);
    fill_version(workload, model, write);
}

static void fill_template(struct workload *workload, const struct model *model,
                          struct operation *operation) {
    struct filter *filter = &operation->filter;
    if (operation->verb != DO_SCAN && workload_one_in(workload, 3))
        filter->id = some_id(workload, &model->committed[operation->key]);
    filter->count = (1 + workload_below(workload, filter->id == NO_ID ? 4 : 2)) / 2;
    if (!workload_one_in(workload, workload->odds.conditions))
        filter->count = 0;
    for (int i = 0; i < filter->count; i++) {
        filter->tests[i].operand = some_pair(workload);
        if (workload_one_in(workload, 2))
            filter->tests[i].relation = (enum relation)workload_below(workload, RELATIONS);
    }
    if (verb_has_cursor(operation->verb) || operation->verb == DO_COUNT)
        return;
    if (workload_one_in(workload, workload->odds.sorting))
        operation->sorting =
            (struct sorting){true, workload_one_in(workload, 2), some_pair(workload).name};
    if (workload_one_in(workload, 3))
        operation->limit = 1 + workload_below(workload, 3);
    else if (workload_one_in(workload, 6) && !workload_uses(workload, USES_BALLAST))
        operation->limit = ALL;
}

/* Its reply does not say which entries it chose, so the contract must leave it no choice. */
static void fill_change(struct workload *workload, struct operation *change) {
    if (change->filter.id == NO_ID && change->limit != ALL)
        change->sorting.is_set = true;
    change->number = workload_below(workload, 2);
    struct pair pair = some_pair(workload);
    if (workload_one_in(workload, 5))
        pair.value = MISSING;
    if (change->number == 0 || pair.name != FIELD_N)
        change->pairs = (struct pairs){1, {pair}};
}

static void fill_search(struct workload *workload, const struct model *model, bool in_txn,
                        struct operation *operation) {
    enum verb verb = operation->verb;
    bool lists_entries = verb != DO_COUNT && verb != DO_CHANGE;
    fill_template(workload, model, operation);
    if (workload_one_in(workload, in_txn ? 5 : 2))
        operation->policy = workload_policy(workload, in_txn && verb < DO_TAKE);
    if (workload_one_in(workload, 5))
        operation->treatment =
            lists_entries && workload_one_in(workload, 2) ? SKIP_LOCKED : IF_EXISTS;
    operation->with_meta = lists_entries && workload_one_in(workload, 2);
    if (verb >= DO_TAKE && operation->treatment != SKIP_LOCKED)
        fill_version(workload, model, operation);
    if (verb == DO_CHANGE) {
        fill_change(workload, operation);
    } else if (verb == DO_SCAN) {
        operation->cursor[0] = '0';
        operation->limit = 1 + workload_below(workload, 3);
        operation->is_stable = in_txn && workload_one_in(workload, 2);
    } else if (verb != DO_COUNT && workload_tries(workload, USES_BLOCKING, 3)) {
        operation->blocks = true;
        operation->block_time = workload_below(workload, workload->longest_wait);
        operation->policy.has_lock_timeout = false;
        operation->policy.lock_timeout = 0;
    }
}

static void fill_browse(struct workload *workload, const struct model *model,
                        struct operation *browse) {
    if (workload_one_in(workload, 3))
        fill_template(workload, model, browse);
    browse->cursor[0] = '0';
    browse->limit = 1 + workload_below(workload, 4);
    browse->state = (enum job_state)workload_below(workload, DELAYED + 1);
}

static void make_take_any(struct operation *take) {
    take->other_key = take->key + (take->key % NAMES == SPACE_A ? 1 : -1);
    take->treatment = SKIP_LOCKED;
    take->policy.level = LEVEL_UNNAMED;
}

void workload_fill(struct workload *workload, const struct model *model, bool in_txn,
                   struct operation *operation) {
    enum verb verb = operation->verb;
    operation->key = operation->other_key = workload_space(workload);
    int first = operation->key - operation->key % NAMES;
    if (verb < DO_READ) {
        fill_keys(workload, model, operation);
    } else if (verb == DO_WRITE) {
        fill_write(workload, model, in_txn, operation);
    } else if (verb == DO_BROWSE) {
        fill_browse(workload, model, operation);
    } else if (verb_is_on_entries(verb)) {
        fill_search(workload, model, in_txn, operation);
        if (operation_hands_out(operation) && workload_tries(workload, USES_SECOND_SPACE, 2))
            make_take_any(operation);
    } else if (verb == DO_DEFINE) {
        operation->rules = workload_rules(workload, operation->key);
    } else if (verb == DO_UNMODELLED) {
        operation->number = workload_below(workload, unmodelled_count());
        operation->other_key = first + workload_below(workload, NAMES);
        if (workload_one_in(workload, 3))
            operation->key = first + workload_below(workload, NAMES);
    } else {
        operation->strength = (enum strength)(SHARED + workload_below(workload, EXCLUSIVE));
        if (workload_one_in(workload, 2))
            operation->filter.id = workload_below(workload, workload->ids);
        else if (workload_tries(workload, USES_PLAIN_KEYS, 2))
            operation->key = operation->other_key = first + workload_below(workload, SPACE_A);
    }
}
