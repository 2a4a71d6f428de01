/* Reading, counting and removing ranges of sorted sets. */
#include "commands/collections/zset_range.h"
#include "store/zset.h"

enum { NO_LIMIT = -1 };

struct query {
    struct zset_range range;
    bool takes_order; /* BYSCORE, BYLEX and REV, which the older commands have in their names */
    bool stores;
    bool with_scores;
    int64_t offset;
    int64_t limit; /* any negative one is none */
};

static bool parse_order(struct bytes word, struct zset_range *range) {
    if (!range->is_reversed && bytes_is(word, "rev"))
        range->is_reversed = true;
    else if (range->kind == BY_RANK && bytes_is(word, "byscore"))
        range->kind = BY_SCORE;
    else if (range->kind == BY_RANK && bytes_is(word, "bylex"))
        range->kind = BY_NAME;
    else
        return false;
    return true;
}

static bool parse_options(struct call *call, size_t first, struct query *query) {
    query->limit = NO_LIMIT;
    for (size_t i = first; i < call->argc; i++) {
        struct bytes word = call->argv[i];
        if (!query->stores && bytes_is(word, "withscores")) {
            query->with_scores = true;
        } else if (i + 2 < call->argc && bytes_is(word, "limit")) {
            if (!call_int(call, i + 1, &query->offset) || !call_int(call, i + 2, &query->limit))
                return false;
            i += 2;
        } else if (!query->takes_order || !parse_order(word, &query->range)) {
            call_syntax_error(call);
            return false;
        }
    }
    const char *fault = NULL;
    if (query->limit != NO_LIMIT && query->range.kind == BY_RANK)
        fault = "LIMIT is only supported in combination with either BYSCORE or BYLEX";
    else if (query->with_scores && query->range.kind == BY_NAME)
        fault = "WITHSCORES not supported in combination with BYLEX";
    if (fault)
        reply_error(call->reply, "ERR syntax error, %s", fault);
    return !fault;
}

static struct span apply_limit(const struct query *query, struct span span) {
    if (query->range.kind == BY_RANK)
        return span;
    /* As unsigned numbers, a negative offset skips all and a negative limit keeps all. */
    size_t offset = (size_t)query->offset;
    size_t limit = (size_t)query->limit;
    if (offset >= span_length(span))
        return (struct span){0};
    size_t left = span_length(span) - offset;
    size_t count = limit < left ? limit : left;
    size_t first = query->range.is_reversed ? span.end - offset - count : span.first + offset;
    return (struct span){first, first + count};
}

static struct object *copy_span(const struct object *zset, struct span span) {
    struct edit copy = edit_scratch();
    struct collection_cursor cursor = collection_seek(zset, span.first);
    struct element element;
    for (size_t left = span_length(span); left > 0 && collection_next(&cursor, &element); left--)
        zset_put(&copy, element.name, zset_score(element));
    return copy.object;
}

static void run_query(struct call *call, struct query query) {
    size_t source = query.stores ? 2 : 1;
    const struct object *zset = NULL;
    if (!parse_options(call, source + 3, &query) ||
        !zset_range_parse(call, source + 1, &query.range) ||
        !call_read(call, call->argv[source], TYPE_ZSET, &zset))
        return;
    struct span span = apply_limit(&query, zset_range_span(&query.range, zset));
    if (query.stores) {
        collection_store(call, call->argv[1], copy_span(zset, span), "zrangestore");
        return;
    }
    enum element_form form = element_form(call->reply, query.with_scores);
    reply_elements_header(call->reply, span_length(span), form);
    reply_span(call->reply, zset, span, query.range.is_reversed, form);
}

static void run_zrange(struct call *call) {
    run_query(call, (struct query){.takes_order = true});
}

static void run_zrangestore(struct call *call) {
    run_query(call, (struct query){.takes_order = true, .stores = true});
}

static void run_zrevrange(struct call *call) {
    run_query(call, (struct query){{BY_RANK, .is_reversed = true}});
}

static void run_zrangebyscore(struct call *call) {
    run_query(call, (struct query){{BY_SCORE}});
}

static void run_zrevrangebyscore(struct call *call) {
    run_query(call, (struct query){{BY_SCORE, .is_reversed = true}});
}

static void run_zrangebylex(struct call *call) {
    run_query(call, (struct query){{BY_NAME}});
}

static void run_zrevrangebylex(struct call *call) {
    run_query(call, (struct query){{BY_NAME, .is_reversed = true}});
}

static void count_range(struct call *call, enum range_kind kind) {
    struct zset_range range = {kind};
    const struct object *zset = NULL;
    if (zset_range_parse(call, 2, &range) && call_read(call, call->argv[1], TYPE_ZSET, &zset))
        reply_count(call->reply, span_length(zset_range_span(&range, zset)));
}

static void run_zcount(struct call *call) {
    count_range(call, BY_SCORE);
}

static void run_zlexcount(struct call *call) {
    count_range(call, BY_NAME);
}

static void remove_range(struct call *call, enum range_kind kind) {
    struct zset_range range = {kind};
    struct edit edit;
    if (!zset_range_parse(call, 2, &range) || !call_edit(call, call->argv[1], TYPE_ZSET, &edit))
        return;
    struct span span = zset_range_span(&range, edit.object);
    collection_remove_range(&edit, span.first, span.end);
    if (span_length(span) > 0)
        collection_notify(call, &edit, TYPE_ZSET, call->command->name);
    reply_count(call->reply, span_length(span));
}

static void run_zremrangebyrank(struct call *call) {
    remove_range(call, BY_RANK);
}

static void run_zremrangebyscore(struct call *call) {
    remove_range(call, BY_SCORE);
}

static void run_zremrangebylex(struct call *call) {
    remove_range(call, BY_NAME);
}

/* clang-format off */
const struct command zset_range_commands[] = {
    {"zrange", run_zrange, -4, COMMAND_READS, {KEY_AT(1, TO_READ)},
     "key start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count] [WITHSCORES]",
     "Reads the members between two ranks, scores or names."},
    {"zrangestore", run_zrangestore, -5, COMMAND_WRITES | COMMAND_GROWS | COMMAND_STORES,
     {KEY_AT(1, TO_REPLACE), KEY_AT(2, TO_READ)},
     "dst src min max [BYSCORE|BYLEX] [REV] [LIMIT offset count]",
     "Replaces a key with what ZRANGE gives."},
    {"zrevrange", run_zrevrange, -4, COMMAND_READS, {KEY_AT(1, TO_READ)},
     "key start stop [WITHSCORES]", "The older form of ZRANGE REV."},
    {"zrangebyscore", run_zrangebyscore, -4, COMMAND_READS, {KEY_AT(1, TO_READ)},
     "key min max [WITHSCORES] [LIMIT offset count]", "The older form of ZRANGE BYSCORE."},
    {"zrevrangebyscore", run_zrevrangebyscore, -4, COMMAND_READS, {KEY_AT(1, TO_READ)},
     "key max min [WITHSCORES] [LIMIT offset count]", "The older form of ZRANGE BYSCORE REV."},
    {"zrangebylex", run_zrangebylex, -4, COMMAND_READS, {KEY_AT(1, TO_READ)},
     "key min max [LIMIT offset count]", "The older form of ZRANGE BYLEX."},
    {"zrevrangebylex", run_zrevrangebylex, -4, COMMAND_READS, {KEY_AT(1, TO_READ)},
     "key max min [LIMIT offset count]", "The older form of ZRANGE BYLEX REV."},
    {"zcount", run_zcount, 4, COMMAND_READS | COMMAND_FAST, {KEY_AT(1, TO_READ)},
     "key min max", "Counts the members between two scores."},
    {"zlexcount", run_zlexcount, 4, COMMAND_READS | COMMAND_FAST, {KEY_AT(1, TO_READ)},
     "key min max", "Counts the members between two names, where all scores are equal."},
    {"zremrangebyrank", run_zremrangebyrank, 4, COMMAND_WRITES, {KEY_AT(1, TO_DELETE)},
     "key start stop", "Drops the members between two ranks."},
    {"zremrangebyscore", run_zremrangebyscore, 4, COMMAND_WRITES, {KEY_AT(1, TO_DELETE)},
     "key min max", "Drops the members between two scores."},
    {"zremrangebylex", run_zremrangebylex, 4, COMMAND_WRITES, {KEY_AT(1, TO_DELETE)},
     "key min max", "Drops the members between two names, where all scores are equal."},
    {0},
};
/* clang-format on */
