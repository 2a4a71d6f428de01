#include "txn/isolation/seals.h"

#include "lock/hold.h"
#include "txn/control/statement.h"

struct interest {
    const struct lock *key; /* NULL for all */
    const struct space *space;
    const struct template *template;
    bool only_arrivals;
};

static bool matters(const struct interest *interest, const struct lock *lock) {
    if (interest->key && lock->key != interest->key)
        return false;
    if (lock->kind != LOCK_ON_ENTRY || !interest->template)
        return !interest->only_arrivals;
    const struct entry_draft *draft =
        interest->space ? space_find_draft(interest->space, lock_name(lock)) : NULL;
    if (interest->only_arrivals)
        return draft && !draft->state.is_taken &&
               template_matches(interest->template, draft->state.newest);
    return draft &&
           ((draft->committed && template_matches(interest->template, draft->committed)) ||
            (draft->state.newest && template_matches(interest->template, draft->state.newest)));
}

static bool await(struct statement *statement, const struct interest *interest) {
    if (!statement->engine->is_started || run_is_repetition(statement->style))
        return true;
    CHAIN_EACH (branch, &statement->engine->partition->sealed, struct txn, in_sealed) {
        if (branch->sealed_at > statement->arrival)
            break;
        if (interest->key && !lock_hold_of(interest->key, &branch->owner))
            continue;
        CHAIN_EACH (hold, &branch->owner.holds, struct hold, in_owner) {
            if ((hold->modes & MODE_BIT(MODE_EXCLUSIVE)) && matters(interest, hold->lock))
                return statement_wait_for_lock(statement, hold->lock, MODE_SHARED,
                                               REQUEST_BYSTANDER);
        }
    }
    return true;
}

bool seals_await_key(struct statement *statement, const struct lock *key, const struct space *space,
                     const struct template *template) {
    return !key || await(statement, &(struct interest){key, space, template});
}

bool seals_await_arrivals(struct statement *statement, const struct lock *key,
                          const struct space *space, const struct template *template) {
    return !key || await(statement, &(struct interest){key, space, template, true});
}

bool seals_await_all(struct statement *statement) {
    return await(statement, &(struct interest){0});
}
