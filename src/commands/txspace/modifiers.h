/* Levels, locks and the other modifiers of a read, in all their spellings. */
#pragma once

#include "service/call.h"
#include "txn/state/policy.h"

enum modifier {
    MODIFIER_DIRTY_READ,
    MODIFIER_READ_COMMITTED,
    MODIFIER_REPEATABLE_READ,
    MODIFIER_SERIALIZABLE,
    MODIFIER_UPGRADABLE,
    MODIFIER_EXCLUSIVE,
    MODIFIER_IF_EXISTS,
    MODIFIER_SKIP_LOCKED,
    MODIFIER_MATCH_BY_ID,
    MODIFIER_THROW_PARTIAL_FAILURE,
};

/* A bit for each. */
typedef unsigned modifier_set;

#define MODIFIER_BIT(modifier) (1U << (modifier))

/* The levels and the locks. */
#define MODIFIERS_INHERITED (MODIFIER_BIT(MODIFIER_IF_EXISTS) - 1)

/* Each adds to `set`, and is false for a word or a bit that it does not know. */
bool modifiers_add_words(modifier_set *set, struct bytes words);
bool modifiers_add_bits(modifier_set *set, uint64_t bits);

/* Sets the level and the lock that the set names. Replies an error if its members clash. */
bool modifiers_resolve(struct call *call, modifier_set set, struct read_policy *policy);

const char *modifiers_level_name(enum level level);
const char *modifiers_lock_name(enum read_lock lock);
