#include "commands/txspace/queries.h"

#include "commands/txspace/ranked_replies.h"
#include "session/manners.h"

static bool parse_limit(const struct options *options, struct query *query) {
    int64_t limit = 0;
    if (!options_have(options, OPTION_COUNT))
        return true;
    if (!query->is_scan && bytes_is(options_text(options, OPTION_COUNT), "all"))
        query->limit = SIZE_MAX;
    else if (options_number(options, OPTION_COUNT, 1, INT64_MAX, &limit))
        query->limit = (size_t)limit;
    else
        return false;
    return true;
}

static bool parse_block(const struct options *options) {
    struct call *call = options->call;
    int64_t timeout = 0;
    if (!options_have(options, OPTION_BLOCK))
        return true;
    if (options_have(options, OPTION_LOCKWAIT))
        return call_usage_error(call, "BLOCK excludes NOWAIT and LOCKTIMEOUT");
    if (!options_number(options, OPTION_BLOCK, 0, INT64_MAX, &timeout))
        return false;
    statement_allow_blocking(call->statement, timeout, BLOCKING_OR_LOCKED);
    call->times_out_empty = options_have(options, OPTION_COUNT);
    return true;
}

static void follow_manner(struct query *query, struct call *call, const struct manner *manner) {
    if (manner->level != LEVEL_UNNAMED)
        call->statement->policy.level = manner->level;
    if (manner->limit != 0)
        query->limit = manner->limit;
    if (manner->flags & MANNER_PASSES)
        query->on_locked = LOCKED_SKIP;
    if ((manner->flags & MANNER_RANKED) && !query->only_counts && !query->template.has_id) {
        query->window = &manner->window;
        query->only_looks = manner->flags & MANNER_PEEKS;
    }
    query->may_find_none = manner->flags & MANNER_CONTENT;
    if (manner->flags & MANNER_RESERVES)
        statement_allow_blocking(call->statement, 0, BLOCKING_OR_NIL);
}

bool query_from_options(struct query *query, const struct options *options) {
    query->template = options->template;
    query->ordering = options->ordering;
    if (options->modifiers & MODIFIER_BIT(MODIFIER_IF_EXISTS))
        query->on_locked = LOCKED_WAIT;
    if (options->modifiers & MODIFIER_BIT(MODIFIER_SKIP_LOCKED))
        query->on_locked = LOCKED_SKIP;
    query->has_version = options_have(options, OPTION_IFVERSION);
    if (query->has_version && !query->template.has_id)
        return call_usage_error(options->call, "IFVERSION needs ID");
    int64_t version = 0;
    if (!options_number(options, OPTION_IFVERSION, INT64_MIN, INT64_MAX, &version))
        return false;
    query->version = (uint64_t)version;
    if (!parse_limit(options, query) || !parse_block(options) || !options_apply_policy(options))
        return false;
    if (manner_of(options->call))
        follow_manner(query, options->call, manner_of(options->call));
    return true;
}

void query_run(const struct options *options, const struct query *query, enum space_use use,
               void (*use_result)(const struct options *options, struct space_access *access,
                                  const struct selection *selection)) {
    const struct call *call = options->call;
    struct space_access access;
    if (!space_access_open(&access, call->statement, call->database, call->argv[1], use))
        return;
    struct selection selection;
    const struct manner *manner = manner_of(call);
    if (selection_make(&selection, &access, query)) {
        if (manner && selection.count < manner->least)
            manners_give_up(call->statement);
        else if (query->only_looks)
            reply_ranked(options, &access, &selection);
        else
            use_result(options, &access, &selection);
    }
    selection_free(&selection);
}
