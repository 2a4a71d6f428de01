#include "commands/txspace/options.h"

#include "base/number.h"
#include "service/service.h"
#include "txn/control/txn.h"

#include <inttypes.h>

#define KEYWORD(word, option, operands)                                                            \
    { word, sizeof(word) - 1, OPTION_##option, operands }

static const struct keyword {
    const char *word;
    size_t size;
    enum option option;
    size_t operands;
} keywords[] = {
    KEYWORD("FIELDS", FIELDS, 1),
    KEYWORD("ID", ID, 1),
    KEYWORD("TXN", TXN, 1),
    KEYWORD("BLOCK", BLOCK, 1),
    KEYWORD("WHERE", WHERE, 3),
    KEYWORD("AND", WHERE, 3),
    KEYWORD("ORDERBY", ORDERBY, 1),
    KEYWORD("COUNT", COUNT, 1),
    KEYWORD("WITHMETA", WITHMETA, 0),
    KEYWORD("NOWAIT", LOCKWAIT, 0),
    KEYWORD("LOCKTIMEOUT", LOCKWAIT, 1),
    KEYWORD("NX", NX, 0),
    KEYWORD("XX", XX, 0),
    KEYWORD("PARTIAL", PARTIAL, 0),
    KEYWORD("IFVERSION", IFVERSION, 1),
    KEYWORD("LEASE", LEASE, 1),
    KEYWORD("DELAY", DELAY, 1),
    KEYWORD("SET", EDITS, 2),
    KEYWORD("UNSET", EDITS, 1),
    KEYWORD("INCRBY", EDITS, 2),
    KEYWORD("STABLE", STABLE, 0),
    KEYWORD("DETACHED", DETACHED, 0),
    KEYWORD("UNSYNCED", UNSYNCED, 0),
    KEYWORD("UPGRADE", UPGRADE, 1),
    KEYWORD("ONERROR", ONERROR, 1),
    KEYWORD("NAME", NAME, 1),
    KEYWORD("TO", TO, 1),
    KEYWORD("LOCKING", LOCKING, 1),
    KEYWORD("GRANULARITY", GRANULARITY, 1),
    KEYWORD("GROUPBY", GROUPBY, 1),
    KEYWORD("LIMIT", LIMIT, 1),
    KEYWORD("FAIR", FAIR, 0),
    KEYWORD("RATE", RATE, 2),
    KEYWORD("BACKOFF", BACKOFF, 2),
    KEYWORD("MAXATTEMPTS", MAXATTEMPTS, 1),
    KEYWORD("DEADLETTER", DEADLETTER, 1),
    KEYWORD("ON", ON, 1),
    KEYWORD("MODIFIERS", MODIFIERS, 1),
    KEYWORD("AT", AT, 1),
    KEYWORD("STATE", STATE, 1),
    KEYWORD("REASON", REASON, 1),
    KEYWORD("NOATTEMPT", NOATTEMPT, 0),
    KEYWORD("DEAD", DEAD, 0),
    KEYWORD("JITTER", JITTER, 0),
    KEYWORD("PARTITIONED", PARTITIONED, 0),
};

static const struct keyword *find_keyword(struct bytes word) {
    for (size_t i = 0; i < COUNT_OF(keywords); i++) {
        if (keywords[i].size == word.size && bytes_is(word, keywords[i].word))
            return &keywords[i];
    }
    return NULL;
}

size_t options_skip(size_t argc, const struct bytes *argv, size_t position) {
    const struct keyword *keyword = find_keyword(argv[position]);
    uint64_t pairs = 0;
    if (keyword && keyword->option == OPTION_FIELDS && position + 1 < argc &&
        number_parse_uint(argv[position + 1], &pairs))
        return pairs < argc ? position + 2 + 2 * pairs : argc;
    return position + 1 + (keyword ? keyword->operands : 0);
}

static size_t find_option(size_t argc, const struct bytes *argv, size_t first, const char *word) {
    for (size_t at = first; at < argc; at = options_skip(argc, argv, at)) {
        if (bytes_is(argv[at], word))
            return at;
    }
    return 0;
}

static size_t find_operand(size_t argc, const struct bytes *argv, size_t first, const char *word) {
    size_t at = find_option(argc, argv, first, word);
    return at != 0 && at + 1 < argc ? at + 1 : 0;
}

size_t options_find_id_after_2(size_t argc, const struct bytes *argv) {
    return find_operand(argc, argv, 2, "id");
}

size_t options_find_id_after_3(size_t argc, const struct bytes *argv) {
    return find_operand(argc, argv, 3, "id");
}

bool options_define_part(size_t argc, const struct bytes *argv) {
    return find_option(argc, argv, 2, "partitioned") != 0;
}

static size_t find_txn(size_t argc, const struct bytes *argv, size_t first) {
    size_t position = first;
    while (position < argc && !bytes_is(argv[position], "txn"))
        position++;
    return position < argc ? find_operand(argc, argv, first, "txn") : 0;
}

size_t options_find_txn_after_1(size_t argc, const struct bytes *argv) {
    return find_txn(argc, argv, 1);
}

size_t options_find_txn_after_2(size_t argc, const struct bytes *argv) {
    return find_txn(argc, argv, 2);
}

size_t options_find_txn_after_3(size_t argc, const struct bytes *argv) {
    return find_txn(argc, argv, 3);
}

size_t options_find_txn_after_keys(size_t argc, const struct bytes *argv) {
    uint64_t count = 0;
    bool has_keys = argc > 1 && number_parse_uint(argv[1], &count) && count < argc;
    return find_txn(argc, argv, has_keys ? 2 + count : 2);
}

bool options_number_at(struct call *call, size_t position, const char *name, int64_t least,
                       int64_t most, int64_t *number) {
    if (number_parse_int(call->argv[position], number) && *number >= least && *number <= most)
        return true;
    return call_usage_error(call,
                            "%s must be an integer from %" PRId64 " to %" PRId64 ", not '%.*s'",
                            name, least, most, BYTES_SHOWN(call->argv[position]));
}

bool options_choice_at(struct call *call, size_t position, const char *name,
                       const char *const *words, int *choice) {
    for (*choice = 0; words[*choice]; ++*choice) {
        if (bytes_is(call->argv[position], words[*choice]))
            return true;
    }
    return call_usage_error(call, "%s cannot be '%.*s'", name, BYTES_SHOWN(call->argv[position]));
}

static const char *name_of(const struct options *options, enum option option) {
    return find_keyword(options->call->argv[options->at[option] - 1])->word;
}

bool options_number(const struct options *options, enum option option, int64_t least, int64_t most,
                    int64_t *number) {
    return !options_have(options, option) ||
           options_number_at(options->call, options->at[option], name_of(options, option), least,
                             most, number);
}

bool options_choice(const struct options *options, enum option option, const char *const *words,
                    int *choice) {
    return !options_have(options, option) ||
           options_choice_at(options->call, options->at[option], name_of(options, option), words,
                             choice);
}

static bool find_comparison(struct bytes word, enum comparison *comparison) {
    static const char *const names[][2] = {
        [IS_EQUAL] = {"=", "EQ"},
        [IS_NOT_EQUAL] = {"!=", "NE"},
        [IS_BELOW] = {"<", "LT"},
        [IS_AT_MOST] = {"<=", "LE"},
        [IS_ABOVE] = {">", "GT"},
        [IS_AT_LEAST] = {">=", "GE"},
        [HAS_PREFIX] = {"PREFIX", "PREFIX"},
    };
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        *comparison = (enum comparison)i;
        if (bytes_is(word, names[i][0]) || bytes_is(word, names[i][1]))
            return true;
    }
    return false;
}

static struct condition *add_condition(struct options *options) {
    struct condition *conditions = (struct condition *)options->template.conditions;
    if (options->template.count == options->condition_capacity) {
        bool is_inline = conditions == options->room;
        options->condition_capacity *= 4;
        conditions = memory_realloc(is_inline ? NULL : conditions,
                                    options->condition_capacity * sizeof *conditions);
        if (is_inline)
            memcpy(conditions, options->room, sizeof options->room);
        options->template.conditions = conditions;
    }
    return &conditions[options->template.count++];
}

static bool parse_condition(struct options *options, const struct bytes *operands) {
    struct call *call = options->call;
    enum comparison comparison = IS_EQUAL;
    if (options->template.count == 0 && bytes_is(operands[-1], "and"))
        return call_usage_error(call, "AND needs a WHERE before it");
    if (!find_comparison(operands[1], &comparison))
        return call_usage_error(call, "'%.*s' is no op: use = != < <= > >= or PREFIX",
                                BYTES_SHOWN(operands[1]));
    if (options->template.count >= (uint64_t)call->service->options.max_conditions)
        return call_usage_error(call, "a template may have max-conditions (%" PRId64 ") conditions",
                                call->service->options.max_conditions);
    *add_condition(options) =
        (struct condition){sort_value_of(operands[2]), operands[0], comparison};
    return true;
}

static bool parse_modifier_bits(struct options *options, struct bytes text) {
    uint64_t bits = 0;
    return (number_parse_uint(text, &bits) && modifiers_add_bits(&options->modifiers, bits)) ||
           call_usage_error(options->call, "MODIFIERS '%.*s' is not a sum of known bits",
                            BYTES_SHOWN(text));
}

static bool parse_field_count(struct options *options, size_t *next) {
    struct call *call = options->call;
    int64_t count = 0;
    if (!options_number_at(call, *next - 1, "FIELDS", 1, INT64_MAX, &count))
        return false;
    if ((uint64_t)count > (call->argc - *next) / 2)
        return call_usage_error(
            call, "FIELDS %" PRId64 " needs that many fields, each with a value", count);
    options->field_count = (size_t)count;
    *next += 2 * options->field_count;
    return true;
}

/* `*next` is past the usual operands, and is moved past any others. */
static bool parse_operands(struct options *options, const struct keyword *keyword, size_t *next) {
    struct call *call = options->call;
    const struct bytes *operands = call->argv + *next - keyword->operands;
    switch (keyword->option) {
    case OPTION_ID:
        options->template.has_id = true;
        options->template.id = operands[0];
        return true;
    case OPTION_WHERE:
        return parse_condition(options, operands);
    case OPTION_ORDERBY:
        options->ordering = (struct ordering){true, false, operands[0]};
        options->ordering.is_descending = *next < call->argc && bytes_is(call->argv[*next], "desc");
        *next += options->ordering.is_descending ||
                 (*next < call->argc && bytes_is(call->argv[*next], "asc"));
        return true;
    case OPTION_LOCKWAIT:
        options->policy.has_lock_timeout = true;
        return keyword->operands == 0 ||
               options_number_at(call, *next - 1, keyword->word, 0, INT64_MAX,
                                 &options->policy.lock_timeout);
    case OPTION_FIELDS:
        return parse_field_count(options, next);
    case OPTION_EDITS:
        options->edit_count++;
        return true;
    case OPTION_MODIFIERS:
        return parse_modifier_bits(options, operands[0]);
    default:
        return true;
    }
}

static bool may_repeat(enum option option) {
    return option == OPTION_WHERE || option == OPTION_EDITS || option == OPTION_MODIFIERS;
}

static bool parse_next(struct options *options, size_t *next, option_set taken) {
    struct call *call = options->call;
    struct bytes word = call->argv[(*next)++];
    const struct keyword *keyword = find_keyword(word);
    if (!keyword || !(taken >> keyword->option & 1))
        return ((taken & TAKES(MODIFIERS)) && modifiers_add_words(&options->modifiers, word)) ||
               call_usage_error(call, "unknown option '%.*s'", BYTES_SHOWN(word));
    if (options_have(options, keyword->option) && !may_repeat(keyword->option))
        return call_usage_error(call, "%s repeats an earlier option", keyword->word);
    if (keyword->operands > call->argc - *next)
        return call_usage_error(call, "%s needs %zu more argument%s", keyword->word,
                                keyword->operands, keyword->operands > 1 ? "s" : "");
    if (!options_have(options, keyword->option))
        options->at[keyword->option] = *next;
    options->given |= (option_set)1 << keyword->option;
    *next += keyword->operands;
    return parse_operands(options, keyword, next);
}

bool options_parse(struct options *options, struct call *call, size_t first, option_set taken) {
    options->call = call;
    options->given = options->modifiers = 0;
    options->policy = (struct read_policy){0};
    options->template = (struct template){.conditions = options->room};
    options->ordering = (struct ordering){0};
    options->field_count = options->edit_count = 0;
    options->condition_capacity = INLINE_CONDITIONS;
    for (size_t next = first; next < call->argc;) {
        if (!parse_next(options, &next, taken))
            return false;
    }
    if (options->template.has_id && (options->modifiers & MODIFIER_BIT(MODIFIER_MATCH_BY_ID)))
        options->template.count = 0;
    return options->modifiers == 0 || modifiers_resolve(call, options->modifiers, &options->policy);
}

void options_free(struct options *options) {
    if (options->template.conditions != options->room)
        memory_free((void *)options->template.conditions);
}

bool options_exclude(const struct options *options, enum option option, option_set others) {
    option_set clash = options_have(options, option) ? options->given & others : 0;
    return clash == 0 ||
           call_usage_error(options->call, "%s and %s exclude each other", name_of(options, option),
                            name_of(options, (enum option)__builtin_ctzll(clash)));
}

bool options_apply_policy(const struct options *options) {
    struct statement *statement = options->call->statement;
    statement->policy = policy_inherit(statement->inherited, options->policy);
    if (options->policy.lock == READ_LOCK_NONE || txn_may_be_a_clients(statement->txn))
        return true;
    reply_error(options->call->reply,
                "ERR %s holds its lock until a transaction ends; send TXSPACE.BEGIN first",
                modifiers_lock_name(options->policy.lock));
    return false;
}
