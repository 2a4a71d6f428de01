#include "txn/moving/lock_survey.h"

#include "lock/hold.h"
#include "txn/state/committed.h"
#include "txn/state/read_set.h"

struct surveyor {
    struct lock_survey *survey;
    const struct slot_set *in_question;
    const struct txn *txn;
    bool is_old;
};

static void note_slot_of(struct surveyor *surveyor, struct bytes name) {
    struct lock_survey *survey = surveyor->survey;
    unsigned slot = slot_of(name);
    slot_set_add(&survey->held, slot);
    if (surveyor->is_old)
        slot_set_add(&survey->held_for_long, slot);
    if (survey->oldest == 0 && slot_set_has(surveyor->in_question, slot))
        survey->oldest = surveyor->txn->id;
}

static void note_all_slots(struct surveyor *surveyor) {
    struct lock_survey *survey = surveyor->survey;
    slot_set_fill(&survey->held);
    if (surveyor->is_old)
        slot_set_fill(&survey->held_for_long);
    if (survey->oldest == 0)
        survey->oldest = surveyor->txn->id;
}

/* Also one that is about to become or to cease to be a part. */
static bool may_be_part(const struct space *space) {
    return space_settings(space, NULL)->is_partitioned ||
           (space && space->settings && space->settings->is_partitioned);
}

static bool is_on_part(const struct engine *engine, struct bytes key) {
    const struct key_draft *draft = table_get(&engine->databases[0]->drafts, key);
    return may_be_part(committed_space(engine, 0, key)) ||
           (draft && may_be_part(space_of(draft->object)));
}

static void survey_txn(struct surveyor *surveyor) {
    const struct txn *txn = surveyor->txn;
    CHAIN_EACH (hold, &txn->owner.holds, struct hold, in_owner) {
        const struct lock *lock = hold->lock;
        if (!is_on_part(txn->engine, lock_name(lock->key)))
            note_slot_of(surveyor, lock_name(lock->key));
        else if (lock->kind == LOCK_ON_ENTRY)
            note_slot_of(surveyor, lock_name(lock));
        else if (lock->kind != LOCK_ON_KEY || (hold->modes & MODES_WHOLE))
            note_all_slots(surveyor);
    }
    CHAIN_EACH (overlay, &txn->overlays, struct overlay, link) {
        if (!may_be_part(overlay->space)) {
            note_slot_of(surveyor, overlay->key);
            continue;
        }
        CHAIN_EACH (seen, &overlay->in_order, struct read_set_entry, link)
            note_slot_of(surveyor, read_set_id(seen));
    }
}

void lock_survey_take(struct lock_survey *survey, const struct engine *engine,
                      const struct slot_set *in_question, int64_t patience) {
    *survey = (struct lock_survey){0};
    CHAIN_EACH (txn, &engine->open_txns, struct txn, in_engine)
        survey_txn(&(struct surveyor){survey, in_question, txn,
                                      engine->steady - txn->began_at > patience});
    /* A command outside a transaction has locks only while it waits for another. */
    CHAIN_EACH (statement, &engine->suspended, struct statement, in_suspended) {
        if (!txn_is_explicit(statement->txn))
            survey_txn(&(struct surveyor){survey, in_question, statement->txn,
                                          engine->steady - statement->arrived_at > patience});
    }
}
