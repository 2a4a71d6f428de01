#include "claims.h"

void transaction_begin(struct transaction *txn, enum stage stage, struct read_policy policy) {
    memset(txn, 0, offsetof(struct transaction, replies));
    txn->replies.size = 0;
    txn->stage = stage;
    txn->policy = policy;
    txn->is_serial = stage == ACTIVE && policy.level == LEVEL_SERIALIZABLE;
}

void transaction_unwind(struct transaction *txn, struct marks marks) {
    bool is_serial = txn->policy.level == LEVEL_SERIALIZABLE;
    for (int i = marks.claims; i < txn->used.claims; i++) {
        struct claim claim = txn->claims[i];
        if (claim.strength == NO_LOCK || !(is_serial || claim.is_serial))
            continue;
        claim.strength = SHARED;
        claim.is_certain &= is_serial && claim.is_serial && !claim.is_frozen;
        txn->claims[marks.claims++] = claim;
    }
    for (int i = marks.sights; i < txn->used.sights; i++)
        txn->sights[i].is_certain = false;
    txn->used.claims = marks.claims;
    txn->used.revisions = marks.revisions;
}

bool transaction_has_template_for(const struct transaction *txn, int key, const struct item *item) {
    for (const struct claim *held = txn->claims; held < txn->claims + txn->used.claims; held++) {
        if (held->scope == ON_TEMPLATE && claim_covers(held, key, item))
            return true;
    }
    return false;
}

/* Like a superseded version, one that is rolled back no longer holds up the end of its delay. */
static void note_undone_delays(struct transaction *txn, struct marks marks) {
    for (int i = marks.revisions; i < txn->used.revisions; i++) {
        const struct revision *own = &txn->revisions[i];
        if (own->kind == PUTS_ITEM && own->item.due != 0 && !own->item.delay_is_pending &&
            (txn->undone_delay == 0 || own->item.due < txn->undone_delay) &&
            transaction_has_template_for(txn, own->key, &own->item))
            txn->undone_delay = own->item.due;
    }
}

bool transaction_nest(struct transaction *txn, const struct operation *operation) {
    if (operation->verb == DO_SAVEPOINT) {
        txn->savepoints[txn->savepoint_count++] =
            (struct savepoint_mark){operation->number, txn->used};
        return true;
    }
    int place = txn->savepoint_count - 1;
    while (place >= 0 && txn->savepoints[place].name != operation->number)
        place--;
    if (place < 0)
        return false;
    if (operation->verb == DO_ROLLBACK_TO) {
        note_undone_delays(txn, txn->savepoints[place].marks);
        transaction_unwind(txn, txn->savepoints[place++].marks);
    }
    txn->savepoint_count = place;
    return true;
}

static void unlock(struct transaction *txn, int key, int id, bool escalates) {
    bool is_covered = escalates;
    for (struct claim *claim = txn->claims; claim < txn->claims + txn->used.claims; claim++) {
        if (claim->key != key)
            continue;
        bool is_named = id == NO_ID ? claim->scope == ON_KEY
                                    : claim->scope == ON_ENTRY && claim->filter.id == id;
        /* What was read under a lock on the whole space need have had no lock of its own. */
        is_covered |= id == NO_ID && is_named;
        if (is_named && !claim->is_leftover)
            claim->strength = NO_LOCK;
        else if (id == NO_ID ? is_covered || claim->scope != ON_ENTRY : claim->filter.id == id)
            claim->is_certain = false;
    }
}

void transaction_let_go(struct transaction *txn, const struct operation *operation,
                        struct marks marks, bool escalates) {
    if (operation->verb == DO_UNLOCK)
        unlock(txn, operation->key, operation->filter.id, escalates);
    for (int i = 0; operation->is_stable && i < marks.claims; i++) {
        struct claim *claim = &txn->claims[i];
        if (claim->key != operation->key || !claim->is_stable)
            continue;
        /* An earlier call's lock may have been overtaken by one that has been undone since. */
        claim->is_certain = false;
        if (!claim->is_serial && claim->scope == ON_ENTRY && txn->savepoint_count == 0 &&
            txn->policy.level != LEVEL_SERIALIZABLE) {
            bool is_shared = false;
            for (int j = i + 1; j < txn->used.claims; j++)
                is_shared |= txn->claims[j].key == claim->key &&
                             txn->claims[j].filter.id == claim->filter.id;
            claim->strength = is_shared ? claim->strength : NO_LOCK;
        }
    }
}

const struct revision *transaction_revision(const struct transaction *txn, int key, int id) {
    for (int i = txn->used.revisions - 1; i >= 0; i--) {
        const struct revision *revision = &txn->revisions[i];
        if (revision->key == key &&
            id == (revision->kind == REPLACES_KEY ? NO_ID : revision->item.id))
            return revision;
    }
    return NULL;
}

bool transaction_changes(const struct transaction *txn, int key) {
    for (int i = 0; i < txn->used.revisions; i++) {
        if (txn->revisions[i].key == key)
            return true;
    }
    return false;
}

bool transaction_has_sights(const struct transaction *txn, int key) {
    for (int i = 0; i < txn->used.sights; i++) {
        if (txn->sights[i].key == key)
            return true;
    }
    return false;
}

unsigned transaction_adrift_keys(const struct transaction *txn, const struct model *model) {
    unsigned keys = 0;
    for (int i = 0; i < txn->used.sights; i++) {
        if (txn->sights[i].generation != model->committed[txn->sights[i].key].generation)
            keys |= BIT(txn->sights[i].key);
    }
    return keys;
}

bool transaction_is_lost(const struct transaction *txn, const struct model *model,
                         const struct errand *errand) {
    unsigned adrift = transaction_adrift_keys(txn, model);
    for (int i = 0; adrift != 0 && i < errand->count; i++) {
        const struct operation *part = &errand->parts[i];
        if (!verb_is_on_entries(part->verb) || adrift != (BIT(part->key) | BIT(part->other_key)) ||
            !transaction_changes(txn, part->key))
            return true;
    }
    return false;
}
