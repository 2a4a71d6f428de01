/* Sorted sets, member by member. */
#include "base/number.h"
#include "commands/collections/sampling.h"
#include "store/zset.h"

#include <math.h>

struct addition {
    bool only_new;
    bool only_known;
    bool only_higher;
    bool only_lower;
    bool counts_changes;
    bool increments;
    /* What has come of it so far. */
    size_t added;
    size_t changed;
};

static bool *flag_named(struct addition *addition, struct bytes word) {
    if (bytes_is(word, "nx"))
        return &addition->only_new;
    if (bytes_is(word, "xx"))
        return &addition->only_known;
    if (bytes_is(word, "gt"))
        return &addition->only_higher;
    if (bytes_is(word, "lt"))
        return &addition->only_lower;
    if (bytes_is(word, "ch"))
        return &addition->counts_changes;
    return bytes_is(word, "incr") ? &addition->increments : NULL;
}

static const char *fault_of(const struct addition *addition, size_t arguments_left) {
    if (arguments_left == 0 || arguments_left % 2 != 0)
        return "syntax error";
    if (addition->only_new && addition->only_known)
        return "XX and NX options at the same time are not compatible";
    if (addition->only_new + addition->only_higher + addition->only_lower > 1)
        return "GT, LT, and/or NX options at the same time are not compatible";
    if (addition->increments && arguments_left > 2)
        return "INCR option supports a single increment-element pair";
    return NULL;
}

/* Returns the position of the first score, or 0 after replying an error. */
static size_t parse_addition(struct call *call, struct addition *addition) {
    size_t first = 2;
    for (; first < call->argc; first++) {
        bool *flag = flag_named(addition, call->argv[first]);
        if (!flag)
            break;
        *flag = true;
    }
    const char *fault = fault_of(addition, call->argc - first);
    if (fault)
        reply_error(call->reply, "ERR %s", fault);
    return fault ? 0 : first;
}

/* Returns false if a condition rules it out. Leaves the new score, which is not stored if it is
 * NaN, in `score`. */
static bool add_member(struct edit *edit, struct addition *addition, struct bytes member,
                       double *score) {
    struct element known;
    if (collection_find(edit->object, member, &known)) {
        double old_score = zset_score(known);
        if (addition->increments)
            *score += old_score;
        if (addition->only_new || (addition->only_higher && *score <= old_score) ||
            (addition->only_lower && *score >= old_score))
            return false;
        if (isnan(*score) || *score == old_score)
            return true;
    } else if (addition->only_known) {
        return false;
    }
    addition->added += zset_put(edit, member, zset_stored_score(*score));
    addition->changed++;
    return true;
}

static void add(struct call *call, struct addition addition) {
    size_t first = parse_addition(call, &addition);
    if (first == 0)
        return;
    /* Backwards, so that the first score is left in hand. */
    double score = 0;
    for (size_t i = call->argc; i > first; i -= 2)
        if (!call_double(call, i - 2, &score))
            return;
    struct edit edit;
    if (!call_edit(call, call->argv[1], TYPE_ZSET, &edit))
        return;
    bool is_allowed = add_member(&edit, &addition, call->argv[first + 1], &score);
    for (size_t i = first + 2; i < call->argc; i += 2)
        if (number_parse_double(call->argv[i], &score))
            add_member(&edit, &addition, call->argv[i + 1], &score);
    if (addition.changed > 0)
        collection_notify(call, &edit, TYPE_ZSET, addition.increments ? "zincr" : "zadd");
    if (!addition.increments)
        reply_count(call->reply, addition.counts_changes ? addition.changed : addition.added);
    else if (!is_allowed)
        reply_null(call->reply);
    else if (isnan(score))
        reply_error(call->reply, "ERR resulting score is not a number (NaN)");
    else
        reply_double(call->reply, score);
}

static void run_zadd(struct call *call) {
    add(call, (struct addition){0});
}

static void run_zincrby(struct call *call) {
    add(call, (struct addition){.increments = true});
}

static void run_zrem(struct call *call) {
    collection_run_remove(call, TYPE_ZSET, "zrem");
}

static void reply_score(struct reply *reply, const struct object *zset, struct bytes member) {
    struct element element;
    if (collection_find(zset, member, &element))
        reply_double(reply, zset_score(element));
    else
        reply_null(reply);
}

static void run_zscore(struct call *call) {
    const struct object *zset = NULL;
    if (call_read(call, call->argv[1], TYPE_ZSET, &zset))
        reply_score(call->reply, zset, call->argv[2]);
}

static void run_zmscore(struct call *call) {
    const struct object *zset = NULL;
    if (!call_read(call, call->argv[1], TYPE_ZSET, &zset))
        return;
    reply_array(call->reply, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++)
        reply_score(call->reply, zset, call->argv[i]);
}

static void reply_rank(struct call *call, bool is_reversed) {
    bool with_score = call->argc == 4;
    if (call->argc > 4 || (with_score && !bytes_is(call->argv[3], "withscore"))) {
        (with_score ? call_syntax_error : call_arity_error)(call);
        return;
    }
    const struct object *zset = NULL;
    if (!call_read(call, call->argv[1], TYPE_ZSET, &zset))
        return;
    size_t rank = 0;
    if (!collection_locate(zset, call->argv[2], &rank)) {
        (with_score ? reply_null_array : reply_null)(call->reply);
        return;
    }
    if (with_score)
        reply_array(call->reply, 2);
    reply_count(call->reply, is_reversed ? collection_count(zset) - 1 - rank : rank);
    if (with_score)
        reply_double(call->reply, zset_score(collection_at(zset, rank)));
}

static void run_zrank(struct call *call) {
    reply_rank(call, false);
}

static void run_zrevrank(struct call *call) {
    reply_rank(call, true);
}

static void run_zcard(struct call *call) {
    collection_run_count(call, TYPE_ZSET);
}

static void run_zrandmember(struct call *call) {
    sample_run(call, TYPE_ZSET, "withscores");
}

static void run_zscan(struct call *call) {
    collection_run_scan(call, TYPE_ZSET);
}

enum { CHANGES = COMMAND_WRITES | COMMAND_FAST, LOOKS_UP = COMMAND_READS | COMMAND_FAST };

/* clang-format off */
const struct command zset_commands[] = {
    {"zadd", run_zadd, -4, CHANGES | COMMAND_GROWS, {KEY_AT(1, TO_UPDATE)},
     "key [NX|XX] [GT|LT] [CH] [INCR] score member [score member ...]",
     "Gives members their scores, putting in those that are new."},
    {"zincrby", run_zincrby, 4, CHANGES | COMMAND_GROWS, {KEY_AT(1, TO_READ_UPDATE)},
     "key increment member", "Adds to a member's score; an absent member starts at 0."},
    {"zrem", run_zrem, -3, CHANGES, {KEY_AT(1, TO_DELETE)},
     "key member [member ...]", "Drops members, and counts those that were there."},
    {"zscore", run_zscore, 3, LOOKS_UP, {KEY_AT(1, TO_READ)},
     "key member", "Reads one member's score."},
    {"zmscore", run_zmscore, -3, LOOKS_UP, {KEY_AT(1, TO_READ)},
     "key member [member ...]", "Reads several scores, with nil for each absent member."},
    {"zrank", run_zrank, -3, LOOKS_UP, {KEY_AT(1, TO_READ)},
     "key member [WITHSCORE]", "Counts the members that come before one."},
    {"zrevrank", run_zrevrank, -3, LOOKS_UP, {KEY_AT(1, TO_READ)},
     "key member [WITHSCORE]", "Counts the members that come after one."},
    {"zcard", run_zcard, 2, LOOKS_UP, {KEY_AT(1, TO_MEASURE)},
     "key", "Counts the members of a sorted set."},
    {"zrandmember", run_zrandmember, -2, COMMAND_READS, {KEY_AT(1, TO_READ)},
     "key [count [WITHSCORES]]", "Picks members by chance; a negative count allows repeats."},
    {"zscan", run_zscan, -3, COMMAND_READS, {KEY_AT(1, TO_READ)},
     "key cursor [MATCH pattern] [COUNT count]", "Reads a sorted set a few members at a time."},
    {0},
};
/* clang-format on */
