#include "compare.h"

#include "probe.h"
#include "trace.h"

#include <inttypes.h>

enum { MOST_LOCKS = 256 };

static void compare_key(const struct model *model, const struct engine *engine, int key) {
    const struct value *value = &model->committed[key];
    struct probed_key found = probe_key(engine, key / NAMES, key_text(key));
    REQUIRE(found.is_there == (value->kind != ABSENT) && found.entries == value_items(value) &&
                (!found.is_there || found.deadline == value->expires),
            "data: %s is not as in the model", key_text(key));
    for (const struct item *item = value->items; item < value->items + value_items(value); item++) {
        const char *id = model->ids[item->id];
        struct probed_entry entry = probe_entry(engine, key / NAMES, key_text(key), id);
        bool is_due_alike =
            item->is_doomed || item_has_expired(item, model->now) || entry.due == item->due;
        REQUIRE(entry.is_there && entry.expires == item->expires &&
                    entry.attempts == item->attempts && is_due_alike,
                "data: %s %s has the expiry %" PRId64 ", %d attempts and the due time %" PRId64
                ", unlike the model",
                key_text(key), id, entry.expires, entry.attempts, entry.due);
    }
}

/* False for an id that the model has not learnt, as the WRITE that made it has failed. */
static bool claim_from(const struct model *model, const struct probed_lock *lock,
                       struct claim *claim) {
    *claim = (struct claim){
        .key = lock->database * NAMES,
        .scope = lock->is_template ? ON_TEMPLATE : ON_KEY,
        .strength = (enum strength)lock->strength,
    };
    while (!bytes_equal(lock->key, bytes_of(key_text(claim->key))))
        claim->key++;
    if (claim->strength == NO_LOCK)
        *claim = (struct claim){claim->key, ON_PRESENCE, SHARED};
    if (!lock->id.data)
        return true;
    claim->scope = ON_ENTRY;
    while (claim->filter.id < model->id_count &&
           !bytes_equal(lock->id, bytes_of(model->ids[claim->filter.id])))
        claim->filter.id++;
    return claim->filter.id < model->id_count;
}

/* Any template stands for any other. */
static bool is_among(const struct claim *part, const struct claim *list, int count) {
    for (const struct claim *claim = list; claim < list + count; claim++) {
        bool is_same = claim->scope == part->scope &&
                       (part->scope != ON_ENTRY || claim->filter.id == part->filter.id);
        if (claim->key == part->key && claim->strength >= part->strength &&
            (is_same || claim->scope == ON_KEY || part->scope == ON_PRESENCE))
            return true;
    }
    return false;
}

static void compare_locks(const struct model *model, const struct engine *engine, int actor) {
    static const char *const scopes[] = {"the key", "the presence", "an entry", "a template"};
    const struct transaction *txn = &model->transactions[actor];
    struct probed_lock locks[MOST_LOCKS];
    struct claim held[MOST_LOCKS];
    int lock_count = probe_locks(engine, txn->id, locks, MOST_LOCKS);
    int count = 0;
    for (int i = 0; i < lock_count; i++)
        count += claim_from(model, &locks[i], &held[count]);
    for (const struct claim *lock = held; lock < held + count; lock++) {
        bool may_have_escalated =
            model->escalates && lock->strength == SHARED && (txn->keys & BIT(lock->key));
        REQUIRE((model->busy & BIT(actor)) || may_have_escalated ||
                    is_among(lock, txn->claims, txn->used.claims),
                "locks: %c has no reason to hold %s of %s", actor_letter(actor),
                scopes[lock->scope], key_text(lock->key));
    }
    for (const struct claim *claim = txn->claims; claim < txn->claims + txn->used.claims; claim++)
        REQUIRE(!claim->is_certain || claim->strength == NO_LOCK ||
                    claim->filter.id == MOST_IDS - 1 || is_among(claim, held, count),
                "locks: %c does not hold %s of %s", actor_letter(actor), scopes[claim->scope],
                key_text(claim->key));
}

void compare_states(const struct model *model, const struct engine *engine) {
    for (int key = 0; key < KEYS; key++) {
        if (model->committed[key].kind != ABSENT || key == SPACE_A || key == SPACE_B)
            compare_key(model, engine, key);
    }
    for (int actor = 0; actor < CLIENTS; actor++) {
        if (transaction_is_open(&model->transactions[actor]))
            compare_locks(model, engine, actor);
    }
}
