/* Setting up a space: its settings, its indexes and a pause. */
#include "commands/txspace/options.h"
#include "commands/txspace/space_names.h"
#include "service/service.h"
#include "session/manners.h"
#include "txn/keys/space_setup.h"
#include "txn/state/committed.h"

const char *const locking_names[] = {"PESSIMISTIC", "OPTIMISTIC", "NONE", NULL};
const char *const granularity_names[] = {"ENTRY", "SPACE", NULL};

bool call_committed_space(struct call *call, const struct space **space) {
    const struct object *object =
        table_get(&call->service->engine->databases[call->database]->objects, call->argv[1]);
    if (object && object->has_deadline && call->now > object_deadline(object))
        object = NULL;
    *space = space_of(object);
    if (object && !*space)
        call_wrong_type(call);
    return !object || *space;
}

static bool parse_backoff(const struct options *options, struct space_settings *settings) {
    settings->has_jitter = options_have(options, OPTION_JITTER);
    if (!options_have(options, OPTION_BACKOFF))
        return !settings->has_jitter || call_usage_error(options->call, "JITTER needs BACKOFF");
    return options_number(options, OPTION_BACKOFF, 0, LONGEST_DURATION, &settings->backoff_min) &&
           options_number_at(options->call, options->at[OPTION_BACKOFF] + 1, "BACKOFF's maximum",
                             settings->backoff_min, LONGEST_DURATION, &settings->backoff_max);
}

static bool parse_dead_letters(const struct options *options, struct space_settings *settings) {
    struct call *call = options->call;
    int64_t attempts = 0;
    if (options_have(options, OPTION_MAXATTEMPTS) != options_have(options, OPTION_DEADLETTER))
        return call_usage_error(call, "MAXATTEMPTS and DEADLETTER need each other");
    if (!options_have(options, OPTION_MAXATTEMPTS))
        return true;
    if (!options_number(options, OPTION_MAXATTEMPTS, 1, UINT32_MAX, &attempts))
        return false;
    settings->max_attempts = (uint32_t)attempts;
    settings->dead_letters = options_text(options, OPTION_DEADLETTER);
    return !bytes_equal(settings->dead_letters, call->argv[1]) ||
           call_usage_error(call, "DEADLETTER must be another space");
}

static bool parse_groups(const struct options *options, struct space_settings *settings) {
    settings->has_groups = options_have(options, OPTION_GROUPBY);
    if (!settings->has_groups)
        return !(options->given & (TAKES(LIMIT) | TAKES(FAIR))) ||
               call_usage_error(options->call, "LIMIT and FAIR need GROUPBY");
    int64_t limit = 1;
    if (!options_number(options, OPTION_LIMIT, 0, UINT32_MAX, &limit))
        return false;
    settings->group_field = options_text(options, OPTION_GROUPBY);
    settings->has_group_limit = limit != 1;
    settings->group_limit = limit != 1 ? (uint32_t)limit : 0;
    settings->is_fair = options_have(options, OPTION_FAIR);
    return true;
}

static bool parse_rate(const struct options *options, struct space_settings *settings) {
    int64_t rate = 0;
    if (!options_number(options, OPTION_RATE, 1, HIGHEST_RATE, &rate))
        return false;
    settings->rate = (uint32_t)rate;
    return rate == 0 || options_number_at(options->call, options->at[OPTION_RATE] + 1,
                                          "RATE's span", 1, LONGEST_DURATION, &settings->rate_span);
}

static bool parse_settings(const struct options *options, struct space_settings *settings) {
    int locking = LOCKING_PESSIMISTIC;
    int granularity = 0;
    if (!options_choice(options, OPTION_LOCKING, locking_names, &locking) ||
        !options_choice(options, OPTION_GRANULARITY, granularity_names, &granularity) ||
        !parse_groups(options, settings) || !parse_rate(options, settings) ||
        !parse_backoff(options, settings) || !parse_dead_letters(options, settings) ||
        !options_exclude(options, OPTION_PARTITIONED, TAKES(GROUPBY) | TAKES(RATE)))
        return false;
    settings->is_partitioned = options_have(options, OPTION_PARTITIONED);
    settings->locking = (enum locking)locking;
    settings->locks_whole_space = granularity == 1;
    bool is_queue = options->given & (TAKES(GROUPBY) | TAKES(BACKOFF) | TAKES(MAXATTEMPTS));
    return !is_queue || locking == LOCKING_PESSIMISTIC ||
           call_usage_error(options->call,
                            "GROUPBY, BACKOFF and MAXATTEMPTS need LOCKING PESSIMISTIC");
}

static size_t find_dead_letters(size_t argc, const struct bytes *argv) {
    for (size_t at = 2; at + 1 < argc; at = options_skip(argc, argv, at)) {
        if (bytes_is(argv[at], "deadletter"))
            return at + 1;
    }
    return 0;
}

static bool parse_definition(struct call *call, struct space_settings *settings) {
    struct options options;
    *settings = (struct space_settings){0};
    bool is_parsed =
        options_parse(&options, call, 2,
                      TAKES(LOCKING) | TAKES(GRANULARITY) | TAKES(GROUPBY) | TAKES(LIMIT) |
                          TAKES(FAIR) | TAKES(RATE) | TAKES(BACKOFF) | TAKES(JITTER) |
                          TAKES(MAXATTEMPTS) | TAKES(DEADLETTER) | TAKES(PARTITIONED)) &&
        parse_settings(&options, settings);
    options_free(&options);
    return is_parsed;
}

static void run_define(struct call *call) {
    struct space_settings settings;
    if (!parse_definition(call, &settings))
        return;
    if (manner_has(call, MANNER_LIGHT) &&
        !space_setup_is_light(call->statement, call->database, call->argv[1], &settings))
        reply_null(call->reply);
    else if (space_setup_define(call->statement, call->database, call->argv[1], &settings))
        reply_ok(call->reply);
}

static const struct space *named_space(const struct call *call) {
    return committed_space(call->service->engine, call->database, call->argv[1]);
}

static bool names_space(const struct call *call) {
    return named_space(call) != NULL;
}

/* To drain a queue at maxmemory, workers must be able to start, and a rate to be lifted. */
static bool changes_only_numbers(const struct call *call) {
    struct reply unheard = {.protocol = 2};
    struct call trial = *call;
    trial.reply = &unheard;
    struct space_settings wanted;
    bool is_parsed = names_space(call) && parse_definition(&trial, &wanted);
    buffer_free(&unheard.buffer);
    const struct space_settings *present = space_settings(named_space(call), NULL);
    return is_parsed && settings_lock_alike(present, &wanted) &&
           bytes_equal(present->dead_letters, wanted.dead_letters);
}

static bool parse_index_fields(struct call *call, struct index_fields *fields) {
    fields->count = call->argc - 3;
    if (fields->count > INDEX_MAX_FIELDS)
        return call_usage_error(call, "an index may have %d fields", INDEX_MAX_FIELDS);
    for (size_t i = 0; i < fields->count; i++) {
        fields->names[i] = call->argv[3 + i];
        for (size_t j = 0; j < i; j++) {
            if (bytes_equal(fields->names[i], fields->names[j]))
                return call_usage_error(call, "field '%.*s' is named twice",
                                        BYTES_SHOWN(fields->names[i]));
        }
    }
    return true;
}

static void run_index(struct call *call) {
    static const char *const actions[] = {"ADD", "DROP", NULL};
    struct statement *statement = call->statement;
    struct index_fields fields = {0};
    int action = 0;
    bool has_changed = false;
    if (!options_choice_at(call, 2, "the action", actions, &action) ||
        !parse_index_fields(call, &fields))
        return;
    if (txn_is_explicit(statement->txn))
        reply_error(call->reply, "ERR indexes cannot change in a transaction; send it outside");
    else if ((action == 0 ? space_setup_add_index : space_setup_drop_index)(
                 statement, call->database, call->argv[1], &fields, &has_changed))
        reply_integer(call->reply, has_changed);
}

static void set_paused(struct call *call, bool is_paused) {
    bool has_changed = false;
    if (txn_is_explicit(call->statement->txn))
        reply_error(call->reply, "ERR a space cannot be %s in a transaction; send it outside",
                    is_paused ? "paused" : "resumed");
    else if (space_setup_pause(call->statement, call->database, call->argv[1], is_paused,
                               &has_changed))
        reply_integer(call->reply, has_changed);
}

static void run_pause(struct call *call) {
    set_paused(call, true);
}

static void run_resume(struct call *call) {
    set_paused(call, false);
}

enum { SETS_UP = COMMAND_WRITES | COMMAND_OWN_LOCKS };

const struct command space_commands[] = {
    {"txspace.define", run_define, -2, SETS_UP | COMMAND_GROWS,
     .keys = {KEY_AT(1, TO_UPDATE), KEY_FOUND_BY(find_dead_letters, TO_INSERT)},
     .syntax = "space [LOCKING PESSIMISTIC|OPTIMISTIC|NONE] [GRANULARITY ENTRY|SPACE] "
               "[GROUPBY field [LIMIT n] [FAIR]] [RATE n ms] "
               "[BACKOFF min_ms max_ms [JITTER]] [MAXATTEMPTS n DEADLETTER space] [PARTITIONED]",
     .summary = "States all of a space's settings.", .adds_nothing = changes_only_numbers,
     .defines_part = options_define_part},
    {"txspace.index", run_index, -4, SETS_UP | COMMAND_GROWS, .keys = {KEY_AT(1, TO_UPDATE)},
     .syntax = "space ADD|DROP field [field ...]", .summary = "Declares or drops an index."},
    {"txspace.pause", run_pause, 2, SETS_UP | COMMAND_GROWS, .keys = {KEY_AT(1, TO_UPDATE)},
     .syntax = "space", .summary = "Holds back the takes of a space that name no ID.",
     .adds_nothing = names_space},
    {"txspace.resume", run_resume, 2, SETS_UP, .keys = {KEY_AT(1, TO_UPDATE)}, .syntax = "space",
     .summary = "Ends a pause."},
    {0},
};
