/* The options of the TXSPACE commands. They come in any order, and each command names those that
 * it takes. */
#pragma once

#include "commands/txspace/modifiers.h"
#include "space/template.h"

enum option {
    OPTION_ID,
    OPTION_WHERE,
    OPTION_ORDERBY,
    OPTION_COUNT,
    OPTION_WITHMETA,
    OPTION_BLOCK,
    OPTION_LOCKWAIT,
    OPTION_TXN,
    OPTION_FIELDS,
    OPTION_NX,
    OPTION_XX,
    OPTION_PARTIAL,
    OPTION_IFVERSION,
    OPTION_LEASE,
    OPTION_DELAY,
    OPTION_AT,
    OPTION_EDITS, /* SET, UNSET and INCRBY */
    OPTION_STABLE,
    OPTION_STATE,
    OPTION_DETACHED,
    OPTION_UNSYNCED,
    OPTION_UPGRADE,
    OPTION_ONERROR,
    OPTION_NAME,
    OPTION_TO,
    OPTION_REASON,
    OPTION_NOATTEMPT,
    OPTION_DEAD,
    OPTION_LOCKING,
    OPTION_GRANULARITY,
    OPTION_GROUPBY,
    OPTION_LIMIT,
    OPTION_FAIR,
    OPTION_RATE,
    OPTION_BACKOFF,
    OPTION_JITTER,
    OPTION_MAXATTEMPTS,
    OPTION_DEADLETTER,
    OPTION_PARTITIONED,
    OPTION_ON,
    OPTION_MODIFIERS,
    OPTION_KINDS,
};

typedef uint64_t option_set;

#define TAKES(option) ((option_set)1 << OPTION_##option)

/* About 30,000 years: it can be added to any time. */
#define LONGEST_DURATION 1000000000000000

enum { INLINE_CONDITIONS = 4 };

/* Must not be moved. */
struct options {
    struct call *call;
    option_set given;
    size_t at[OPTION_KINDS]; /* for those given: where the operands are, of the first if many */
    modifier_set modifiers;
    struct read_policy policy; /* what the modifiers and the lockwait name */
    struct template template;
    struct ordering ordering;
    size_t field_count;
    size_t edit_count;
    size_t condition_capacity;
    struct condition room[INLINE_CONDITIONS];
};

/* Parses the arguments from `first` on. All functions here that return false have replied an error.
 * Free the options in any case. */
bool options_parse(struct options *options, struct call *call, size_t first, option_set taken);
void options_free(struct options *options);

static inline bool options_have(const struct options *options, enum option option) {
    return options->given >> option & 1;
}

static inline struct bytes options_text(const struct options *options, enum option option) {
    return options->call->argv[options->at[option]];
}

/* Both leave the result as it is if the option was not given. */
bool options_number(const struct options *options, enum option option, int64_t least, int64_t most,
                    int64_t *number);
bool options_choice(const struct options *options, enum option option, const char *const *words,
                    int *choice);

/* The same for the argument at `position`, which `name` describes. `words` ends with NULL. */
bool options_number_at(struct call *call, size_t position, const char *name, int64_t least,
                       int64_t most, int64_t *number);
bool options_choice_at(struct call *call, size_t position, const char *name,
                       const char *const *words, int *choice);

/* False if the option was given together with any of the others. */
bool options_exclude(const struct options *options, enum option option, option_set others);

/* Sets the policy of the call's statement. A lock needs a transaction. */
bool options_apply_policy(const struct options *options);

/* Where the option that starts at `position` ends. Copes with any input. */
size_t options_skip(size_t argc, const struct bytes *argv, size_t position);

/* As `find_txn`, for a command whose options follow that many arguments, its name included. */
size_t options_find_txn_after_1(size_t argc, const struct bytes *argv);
size_t options_find_txn_after_2(size_t argc, const struct bytes *argv);
size_t options_find_txn_after_3(size_t argc, const struct bytes *argv);

/* The same for a command whose options follow a number of keys and those keys. */
size_t options_find_txn_after_keys(size_t argc, const struct bytes *argv);

/* As `find_id` and `defines_part`. */
size_t options_find_id_after_2(size_t argc, const struct bytes *argv);
size_t options_find_id_after_3(size_t argc, const struct bytes *argv);
bool options_define_part(size_t argc, const struct bytes *argv);

#define SYNTAX_WHERE "[WHERE field op value [AND field op value ...]]"
#define SYNTAX_TEMPLATE "[ID id] " SYNTAX_WHERE
#define SYNTAX_ORDERBY "[ORDERBY field [ASC|DESC]]"
#define SYNTAX_LOCKWAIT "[NOWAIT|(LOCKTIMEOUT ms)]"
#define SYNTAX_MODIFIERS "[modifier [modifier ...]]"
#define SYNTAX_TXN "[TXN id]"
