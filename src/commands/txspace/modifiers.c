#include "commands/txspace/modifiers.h"

#include "base/memory.h"

#include <ctype.h>

/* The first ones are in the order of enum modifier. `bit` is the value in GigaSpaces. */
static const struct spelling {
    const char *name;
    enum modifier modifier;
    uint64_t bit;
} spellings[] = {
    {"DIRTY_READ", MODIFIER_DIRTY_READ, 32},
    {"READ_COMMITTED", MODIFIER_READ_COMMITTED, 8192},
    {"REPEATABLE_READ", MODIFIER_REPEATABLE_READ},
    {"SERIALIZABLE", MODIFIER_SERIALIZABLE},
    {"UPGRADABLE_READ", MODIFIER_UPGRADABLE},
    {"EXCLUSIVE_READ_LOCK", MODIFIER_EXCLUSIVE, 512},
    {"IF_EXISTS", MODIFIER_IF_EXISTS, 256},
    {"SKIP_LOCKED", MODIFIER_SKIP_LOCKED},
    {"MATCH_BY_ID", MODIFIER_MATCH_BY_ID, 16384},
    {"THROW_PARTIAL_FAILURE", MODIFIER_THROW_PARTIAL_FAILURE, 32768},
    {"READ_UNCOMMITTED", MODIFIER_DIRTY_READ},
};

/* Takes `name` off the front of `word`, in any case, and with or without its underscores. */
static bool strip(struct bytes *word, const char *name) {
    size_t at = 0;
    for (; *name; name++) {
        bool is_there = at < word->size && toupper((unsigned char)word->data[at]) == *name;
        if (!is_there && *name != '_')
            return false;
        at += is_there;
    }
    *word = (struct bytes){word->data + at, word->size - at};
    return true;
}

static bool add_word(modifier_set *set, struct bytes word) {
    bool is_level = strip(&word, "ISOLATION_");
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        struct bytes rest = word;
        if (strip(&rest, spellings[i].name) && rest.size == 0) {
            *set |= MODIFIER_BIT(spellings[i].modifier);
            return !is_level || spellings[i].modifier <= MODIFIER_SERIALIZABLE;
        }
    }
    return false;
}

bool modifiers_add_words(modifier_set *set, struct bytes words) {
    const char *bar = NULL;
    while (words.size > 0 && (bar = memchr(words.data, '|', words.size))) {
        size_t size = (size_t)(bar - words.data);
        if (!add_word(set, (struct bytes){words.data, size}))
            return false;
        words = (struct bytes){bar + 1, words.size - size - 1};
    }
    return words.size > 0 && add_word(set, words);
}

bool modifiers_add_bits(modifier_set *set, uint64_t bits) {
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        if (bits & spellings[i].bit)
            *set |= MODIFIER_BIT(spellings[i].modifier);
        bits &= ~spellings[i].bit;
    }
    return bits == 0;
}

/* Of the modifiers from `first` to `last`, the one that is named, counting from 1; or 0. */
static bool choose(struct call *call, modifier_set set, enum modifier first, enum modifier last,
                   unsigned *choice) {
    *choice = 0;
    for (unsigned modifier = first; modifier <= last; modifier++) {
        if (!(set & MODIFIER_BIT(modifier)))
            continue;
        if (*choice != 0)
            return call_usage_error(call, "%s and %s exclude each other",
                                    spellings[first + *choice - 1].name, spellings[modifier].name);
        *choice = modifier - first + 1;
    }
    return true;
}

bool modifiers_resolve(struct call *call, modifier_set set, struct read_policy *policy) {
    unsigned level = 0;
    unsigned lock = 0;
    unsigned treatment = 0;
    if (!choose(call, set, MODIFIER_DIRTY_READ, MODIFIER_SERIALIZABLE, &level) ||
        !choose(call, set, MODIFIER_UPGRADABLE, MODIFIER_EXCLUSIVE, &lock) ||
        !choose(call, set, MODIFIER_IF_EXISTS, MODIFIER_SKIP_LOCKED, &treatment))
        return false;
    policy->level = (enum level)level;
    policy->lock = (enum read_lock)lock;
    return true;
}

const char *modifiers_level_name(enum level level) {
    return spellings[level == LEVEL_UNNAMED ? MODIFIER_REPEATABLE_READ : level - 1].name;
}

const char *modifiers_lock_name(enum read_lock lock) {
    return lock == READ_LOCK_NONE ? "NONE" : spellings[MODIFIER_UPGRADABLE + lock - 1].name;
}
