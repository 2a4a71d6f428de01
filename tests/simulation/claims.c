#include "claims.h"

#include "trace.h"
#include "upkeep.h"

struct read_policy claims_policy(const struct trial *trial, const struct operation *operation) {
    struct read_policy policy = policy_inherit(trial->txn->policy, operation->policy);
    if (trial->txn->stage == IMPLICIT)
        policy.lock = READ_LOCK_NONE;
    return policy;
}

enum strength claims_read_strength(struct read_policy policy) {
    if (policy.lock != READ_LOCK_NONE)
        return policy.lock == READ_LOCK_UPGRADABLE ? UPGRADABLE : EXCLUSIVE;
    return policy.level == LEVEL_DIRTY_READ || policy.level == LEVEL_READ_COMMITTED ? NO_LOCK
                                                                                    : SHARED;
}

struct claim claim_of(const struct trial *trial, const struct operation *operation, int key,
                      enum scope scope, int id, enum strength strength) {
    return (struct claim){
        .key = key,
        .scope = scope,
        .strength = strength,
        .filter = {.id = id},
        .is_certain = true,
        .is_serial = claims_policy(trial, operation).level == LEVEL_SERIALIZABLE,
        .is_stable = operation->is_stable && scope != ON_TEMPLATE,
        .asked = trial->errand->arrived,
        .granted = trial->now,
    };
}

static bool overlap(const struct claim *a, const struct claim *b) {
    return a->key == b->key &&
           (a->scope == ON_KEY || b->scope == ON_KEY ||
            (a->scope == ON_ENTRY && b->scope == ON_ENTRY && a->filter.id == b->filter.id));
}

static bool clash(enum strength a, enum strength b) {
    return a != NO_LOCK && b != NO_LOCK && a + b >= 2 * UPGRADABLE;
}

static enum certainty certainty_of(const struct claim *claim) {
    return claim->is_certain ? SURELY : MAYBE;
}

static bool part_may_obstruct(const struct model *model, int actor, const struct operation *part,
                              const struct claim *wanted) {
    const struct value *value = &model->committed[wanted->key];
    if (!verb_is_on_entries(part->verb) || value->rules.locks_whole || model->escalates ||
        wanted->scope == ON_KEY || value->kind == STRING || value->kind == LIST)
        return true;
    if (wanted->scope != ON_ENTRY)
        return wanted->scope == ON_TEMPLATE && part->verb >= DO_TAKE;
    enum level level = policy_inherit(model->transactions[actor].policy, part->policy).level;
    if (part->filter.id != NO_ID)
        return part->filter.id == wanted->filter.id;
    int place = value_find(value, wanted->filter.id);
    return !model->is_quiet || model->errands[actor].is_exec || value->rules.has_groups ||
           level == LEVEL_SERIALIZABLE ||
           (place >= 0 && filter_matches(&part->filter, &value->items[place]));
}

/* A suspended command may hold some of its locks and queue for another. */
static bool errand_may_obstruct(const struct model *model, int actor, const struct claim *wanted) {
    const struct errand *errand = &model->errands[actor];
    if (!verb_is_statement(errand->parts[0].verb))
        return transaction_has_sights(&model->transactions[actor], wanted->key);
    for (int i = 0; i < errand->count; i++) {
        const struct operation *part = &errand->parts[i];
        if ((part->key == wanted->key || part->other_key == wanted->key) &&
            part_may_obstruct(model, actor, part, wanted))
            return true;
    }
    return false;
}

static enum certainty note(struct trial *trial, int actor, enum certainty obstruction) {
    if (obstruction != NO)
        trial->found.obstacles |= BIT(actor);
    return obstruction;
}

/* What no claim shows: waiting commands, escalated locks and maintenance. */
static enum certainty unseen_obstruction(struct trial *trial, const struct claim *wanted) {
    const struct model *model = trial->model;
    if (trial->purpose == TO_REPLAY_ALONE)
        return NO;
    unsigned obstacles = upkeep_pending(model, wanted->key) ? BIT(MAINTENANCE) : 0;
    unsigned others = (model->escalates ? BIT(ACTORS) - 1 : model->busy) & ~BIT(trial->actor);
    for (; others != 0; others &= others - 1) {
        int actor = __builtin_ctz(others);
        if (((model->busy & BIT(actor)) && errand_may_obstruct(model, actor, wanted)) ||
            (model->escalates && (model->transactions[actor].keys & BIT(wanted->key))))
            obstacles |= BIT(actor);
    }
    trial->found.obstacles |= obstacles;
    return obstacles ? MAYBE : NO;
}

enum certainty claims_obstruct(struct trial *trial, const struct claim *wanted) {
    enum certainty result = unseen_obstruction(trial, wanted);
    for (int actor = 0; actor < ACTORS; actor++) {
        const struct transaction *rival = trial_rival(trial, actor);
        for (int i = 0; rival && i < rival->used.claims; i++) {
            const struct claim *held = &rival->claims[i];
            if (overlap(held, wanted) && clash(held->strength, wanted->strength))
                result = certainty_max(result, note(trial, actor, certainty_of(held)));
        }
    }
    return result;
}

enum certainty claims_predicate_lock(struct trial *trial, int key, const struct item *item) {
    struct claim anything = {.key = key, .scope = ON_ENTRY, .filter = {.id = MOST_IDS}};
    enum certainty result = unseen_obstruction(trial, &anything);
    for (int actor = 0; actor < ACTORS; actor++) {
        const struct transaction *rival = trial_rival(trial, actor);
        for (int i = 0; rival && i < rival->used.claims; i++) {
            const struct claim *held = &rival->claims[i];
            if (held->scope == ON_TEMPLATE && claim_covers(held, key, item))
                result = certainty_max(result, note(trial, actor, certainty_of(held)));
        }
    }
    return result;
}

void claims_meet(struct trial *trial, enum certainty obstruction, const char *why) {
    trial->found.may_wait |= obstruction != NO;
    trial_forbid(trial, obstruction == SURELY, why);
}

static enum certainty held_before(const struct trial *trial, int count, const struct claim *like) {
    enum certainty result = NO;
    for (const struct claim *held = trial->txn->claims; held < trial->txn->claims + count; held++) {
        if (held->key == like->key && held->scope == like->scope &&
            held->strength >= like->strength &&
            (like->scope != ON_ENTRY || like->filter.id == NO_ID ||
             held->filter.id == like->filter.id))
            result = certainty_max(result, certainty_of(held));
    }
    return result;
}

enum certainty claims_held(const struct trial *trial, int key, enum scope scope, int id,
                           enum strength strength) {
    struct claim like = {.key = key, .scope = scope, .filter = {.id = id}, .strength = strength};
    return held_before(trial, trial->start.claims, &like);
}

enum certainty claims_held_now(const struct trial *trial, const struct claim *like) {
    return held_before(trial, trial->txn->used.claims, like);
}

/* Whether only a cursor has held the entry, which an earlier command of this EXEC has moved. */
static bool is_passed(const struct trial *trial, const struct claim *wanted) {
    const struct transaction *txn = trial->txn;
    for (const struct claim *held = txn->claims; held < txn->claims + trial->start.claims; held++) {
        if (held->scope == wanted->scope && overlap(held, wanted) && held->strength != NO_LOCK &&
            held->is_certain && !held->is_stable)
            return false;
    }
    return trial->found.moved_cursors & BIT(wanted->key);
}

static void check_upgrade(struct trial *trial, const struct claim *wanted) {
    int key = wanted->key;
    if (trial->txn->upgrade != STRICT || wanted->strength == SHARED || trial->model->escalates ||
        is_passed(trial, wanted))
        return;
    trial_forbid(trial,
                 claims_held(trial, key, wanted->scope, wanted->filter.id, SHARED) == SURELY &&
                     claims_held(trial, key, wanted->scope, wanted->filter.id, UPGRADABLE) == NO &&
                     claims_held(trial, key, ON_KEY, NO_ID, UPGRADABLE) == NO,
                 "a shared lock was made stronger in spite of UPGRADE STRICT");
}

static void record(struct trial *trial, const struct claim *claim) {
    struct transaction *txn = trial->txn;
    REQUIRE(txn->used.claims < MOST_RECORDS, "the model has no room for another lock");
    txn->claims[txn->used.claims++] = *claim;
    txn->keys |= BIT(claim->key);
}

void claims_take(struct trial *trial, struct claim wanted) {
    check_upgrade(trial, &wanted);
    claims_meet(trial, claims_obstruct(trial, &wanted),
                "it went ahead although another transaction holds the lock");
    record(trial, &wanted);
}

void claims_suspect(struct trial *trial, struct claim wanted) {
    trial->found.may_wait |= claims_obstruct(trial, &wanted) != NO;
    wanted.is_certain = false;
    record(trial, &wanted);
}

bool claims_refuse_upgrade(struct trial *trial, int key, int id) {
    const struct transaction *txn = trial->txn;
    bool is_possible = false;
    for (const struct claim *held = txn->claims; held < txn->claims + txn->used.claims; held++) {
        bool is_other_entry = held->scope == ON_ENTRY && id != NO_ID && held->filter.id != id;
        is_possible |= held->key == key && held->strength == SHARED && !is_other_entry &&
                       (held->is_frozen || txn->upgrade != UNCHECKED);
    }
    return trial_may_fail_if(trial, is_possible, "-NOUPGRADE");
}

void claims_check_thawed(struct trial *trial, int key) {
    bool is_frozen = false;
    for (int i = 0; i < trial->start.claims; i++) {
        const struct claim *held = &trial->txn->claims[i];
        is_frozen |= held->key == key && held->is_frozen && held->is_certain && held->strength;
    }
    struct claim whole = {.key = key, .scope = ON_KEY, .strength = EXCLUSIVE};
    int earlier = trial->errand->is_exec ? trial->txn->used.claims : trial->start.claims;
    trial_forbid(trial, is_frozen && held_before(trial, earlier, &whole) == NO,
                 "the holder of a shared table lock changed the space");
}

bool claim_covers(const struct claim *claim, int key, const struct item *item) {
    if (claim->key != key || claim->strength == NO_LOCK)
        return false;
    return !item || claim->scope == ON_KEY ||
           (claim->scope != ON_PRESENCE && filter_matches(&claim->filter, item));
}

static enum certainty held_at(const struct transaction *txn, int key, const struct item *item,
                              int64_t moment) {
    enum certainty result = NO;
    for (const struct claim *held = txn->claims; held < txn->claims + txn->used.claims; held++) {
        if (claim_covers(held, key, item) && held->asked <= moment)
            result = certainty_max(result, held->granted <= moment ? certainty_of(held) : MAYBE);
    }
    return result;
}

/* The transaction may have renamed the space since. */
static int committed_key_of(const struct model *model, int key, const struct item *item) {
    for (int other = 0; other < KEYS; other++) {
        int place = value_find(&model->committed[other], item->id);
        if (place >= 0 && model->committed[other].items[place].order == item->order)
            return other;
    }
    return key;
}

static const struct revision *revision_of(const struct transaction *txn, const struct item *item) {
    for (int i = txn->used.revisions - 1; i >= 0; i--) {
        const struct revision *own = &txn->revisions[i];
        if (own->kind != REPLACES_KEY && own->item.id == item->id && own->item.order == item->order)
            return own;
    }
    return NULL;
}

bool claims_outlast(struct trial *trial, int key, const struct item *item, int64_t moment) {
    const struct transaction *txn = trial->txn;
    if (item)
        key = committed_key_of(trial->model, key, item);
    const struct revision *own =
        item ? revision_of(txn, item) : transaction_revision(txn, key, NO_ID);
    enum certainty held = own && !own->is_private ? SURELY : held_at(txn, key, item, moment);
    /* Not every lock has a claim: a suspended command may have been granted some, for one. */
    bool is_open = own || txn->has_leftovers || trial->errand->arrived <= moment ||
                   transaction_revision(txn, key, NO_ID) ||
                   (trial->model->escalates && (txn->keys & BIT(key)));
    if (held == SURELY)
        return true;
    if (held == NO && !is_open)
        return false;
    if (!item)
        return trial_choose(trial, trial->errand->held_keys & BIT(key));
    return trial_choose(trial, own || errand_keeps(trial->errand, item));
}

bool claims_keep_expired(const struct trial *trial, int key, const struct item *item,
                         int64_t moment) {
    for (int actor = 0; actor < ACTORS; actor++) {
        const struct transaction *rival = trial_rival(trial, actor);
        if (rival && held_at(rival, key, item, moment) == SURELY)
            return true;
    }
    return false;
}

bool claims_await_match(struct trial *trial, enum certainty shuts_writer_out) {
    if (trial->errand->is_exec)
        return false;
    bool is_in_time = trial->now < trial->errand->deadline;
    if (trial_fail_if(trial, shuts_writer_out == SURELY && is_in_time, "-ERR") ||
        trial_may_fail_if(trial, shuts_writer_out != NO, "-ERR")) {
        /* A refusal to wait is no reading of data. */
        trial->found.is_weak = true;
        for (int i = trial->start.claims; i < trial->txn->used.claims; i++)
            trial->txn->claims[i].is_certain = false;
        return true;
    }
    trial->found.awaits_match = true;
    return false;
}
