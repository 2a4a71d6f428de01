/* Which slots cannot be switched now, as a transaction has something in them. */
#pragma once

#include "txn/state/partition.h"

struct lock_survey {
    struct slot_set held;
    struct slot_set held_for_long;
    uint64_t oldest; /* the id of the first transaction with anything in the slots in question */
};

/* A transaction that began more than `patience` milliseconds ago holds for long. */
void lock_survey_take(struct lock_survey *survey, const struct engine *engine,
                      const struct slot_set *in_question, int64_t patience);
