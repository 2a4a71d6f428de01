/* SUNION, ZINTERSTORE and their kin. */
#include "base/memory.h"
#include "base/number.h"
#include "commands/collections/algebra.h"
#include "commands/collections/collections.h"
#include "commands/shared/growth.h"

enum outcome { GIVES_MEMBERS, STORES, COUNTS };

struct request {
    struct algebra algebra;
    enum outcome outcome;
    bool with_scores;
    size_t limit; /* when to stop counting; 0 is never */
};

/* Reads `algebra->count` keys. The caller frees the operands, whatever the result. */
static bool read_operands(struct call *call, size_t first, struct algebra *algebra) {
    algebra->operands = memory_alloc(algebra->count * sizeof *algebra->operands);
    for (size_t i = 0; i < algebra->count; i++) {
        const struct object *object = call_find(call, call->argv[first + i]);
        if (object && object->type != TYPE_SET && object->type != algebra->type) {
            call_wrong_type(call);
            return false;
        }
        algebra->operands[i] = (struct operand){object, 1, first + i};
    }
    return growth_check_repeats(call, first, algebra->count);
}

struct tally {
    struct reply *reply; /* NULL only counts */
    size_t count;
    size_t limit;
};

static bool tally_member(void *context, struct bytes member, double score) {
    (void)score;
    struct tally *tally = context;
    if (tally->reply)
        reply_bulk(tally->reply, member);
    return ++tally->count != tally->limit && !(tally->reply && tally->reply->overflowed);
}

static void reply_result(struct reply *reply, struct request *request) {
    struct algebra *algebra = &request->algebra;
    if (algebra->type == TYPE_SET && algebra->operation == ALGEBRA_INTERSECTION) {
        struct tally tally = {.reply = reply};
        size_t mark = reply_mark(reply);
        algebra_each(algebra, tally_member, &tally);
        reply_set_at(reply, mark, tally.count);
        return;
    }
    struct object *result = algebra_build(algebra);
    struct span all = {0, collection_count(result)};
    enum element_form form = element_form(reply, request->with_scores);
    if (algebra->type == TYPE_SET)
        reply_set(reply, all.end);
    else
        reply_elements_header(reply, all.end, form);
    reply_span(reply, result, all, false, form);
    object_free(result);
}

static void finish(struct call *call, struct request *request) {
    if (request->outcome == GIVES_MEMBERS) {
        reply_result(call->reply, request);
    } else if (request->outcome == STORES) {
        request->algebra.drops_sign_of_zero = true;
        collection_store(call, call->argv[1], algebra_build(&request->algebra),
                         call->command->name);
    } else {
        struct tally tally = {.limit = request->limit};
        algebra_each(&request->algebra, tally_member, &tally);
        reply_count(call->reply, tally.count);
    }
}

static bool parse_weights(struct call *call, size_t first, struct algebra *algebra) {
    for (size_t i = 0; i < algebra->count; i++) {
        if (!number_parse_double(call->argv[first + i], &algebra->operands[i].weight)) {
            reply_error(call->reply, "ERR weight value is not a float");
            return false;
        }
    }
    return true;
}

static bool parse_aggregate(struct bytes word, enum aggregate *aggregate) {
    static const char *const words[] = {
        [AGGREGATE_SUM] = "sum", [AGGREGATE_MIN] = "min", [AGGREGATE_MAX] = "max"};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (bytes_is(word, words[i])) {
            *aggregate = (enum aggregate)i;
            return true;
        }
    }
    return false;
}

static bool parse_options(struct call *call, size_t i, struct request *request) {
    struct algebra *algebra = &request->algebra;
    bool weighs = algebra->operation != ALGEBRA_DIFFERENCE && request->outcome != COUNTS;
    while (i < call->argc) {
        struct bytes word = call->argv[i++];
        size_t left = call->argc - i;
        if (weighs && left >= algebra->count && bytes_is(word, "weights")) {
            if (!parse_weights(call, i, algebra))
                return false;
            i += algebra->count;
        } else if (weighs && left > 0 && bytes_is(word, "aggregate") &&
                   parse_aggregate(call->argv[i], &algebra->aggregate)) {
            i++;
        } else if (request->outcome == GIVES_MEMBERS && bytes_is(word, "withscores")) {
            request->with_scores = true;
        } else if (request->outcome == COUNTS && left > 0 && bytes_is(word, "limit")) {
            if (!collection_parse_count(call, i++, 0, "LIMIT can't be negative", &request->limit))
                return false;
        } else {
            call_syntax_error(call);
            return false;
        }
    }
    return true;
}

static void combine_sets(struct call *call, enum algebra_operation operation) {
    bool stores = (call->command->flags & COMMAND_STORES) != 0;
    size_t first = stores ? 2 : 1;
    struct request request = {{operation, TYPE_SET, .count = call->argc - first},
                              stores ? STORES : GIVES_MEMBERS};
    if (read_operands(call, first, &request.algebra))
        finish(call, &request);
    memory_free(request.algebra.operands);
}

static void run_sintercard(struct call *call) {
    struct request request = {{ALGEBRA_INTERSECTION, TYPE_SET}, COUNTS};
    size_t *count = &request.algebra.count;
    if (!collection_parse_count(call, 1, 1, "numkeys should be greater than 0", count))
        return;
    if (*count > call->argc - 2)
        reply_error(call->reply, "ERR Number of keys can't be greater than number of args");
    else if (parse_options(call, 2 + *count, &request) && read_operands(call, 2, &request.algebra))
        finish(call, &request);
    memory_free(request.algebra.operands);
}

static void combine_zsets_for(struct call *call, enum algebra_operation operation,
                              enum outcome outcome) {
    size_t first = outcome == STORES ? 3 : 2;
    int64_t count = 0;
    if (!call_int(call, first - 1, &count))
        return;
    struct request request = {{operation, TYPE_ZSET, .count = (size_t)count}, outcome};
    if (count < 1)
        reply_error(call->reply, "ERR at least 1 input key is needed for '%s' command",
                    call->command->name);
    else if (request.algebra.count > call->argc - first)
        call_syntax_error(call);
    else if (read_operands(call, first, &request.algebra) &&
             parse_options(call, first + request.algebra.count, &request))
        finish(call, &request);
    memory_free(request.algebra.operands);
}

static void combine_zsets(struct call *call, enum algebra_operation operation) {
    combine_zsets_for(call, operation,
                      call->command->flags & COMMAND_STORES ? STORES : GIVES_MEMBERS);
}

static void run_sunion(struct call *call) {
    combine_sets(call, ALGEBRA_UNION);
}

static void run_sinter(struct call *call) {
    combine_sets(call, ALGEBRA_INTERSECTION);
}

static void run_sdiff(struct call *call) {
    combine_sets(call, ALGEBRA_DIFFERENCE);
}

static void run_zunion(struct call *call) {
    combine_zsets(call, ALGEBRA_UNION);
}

static void run_zinter(struct call *call) {
    combine_zsets(call, ALGEBRA_INTERSECTION);
}

static void run_zdiff(struct call *call) {
    combine_zsets(call, ALGEBRA_DIFFERENCE);
}

static void run_zintercard(struct call *call) {
    combine_zsets_for(call, ALGEBRA_INTERSECTION, COUNTS);
}

enum { FILLS = COMMAND_WRITES | COMMAND_GROWS | COMMAND_STORES };

/* clang-format off */
#define WEIGHING "[WEIGHTS weight [weight ...]] [AGGREGATE SUM|MIN|MAX]"

const struct command set_algebra_commands[] = {
    {"sunion", run_sunion, -2, COMMAND_READS, {{1, -1, 1, TO_READ}},
     "key [key ...]", "Lists the members that are in any of the sets."},
    {"sinter", run_sinter, -2, COMMAND_READS, {{1, -1, 1, TO_READ}},
     "key [key ...]", "Lists the members that are in all of the sets."},
    {"sdiff", run_sdiff, -2, COMMAND_READS, {{1, -1, 1, TO_READ}},
     "key [key ...]", "Lists the members that are in the first set and no other."},
    {"sintercard", run_sintercard, -3, COMMAND_READS, {{1, KEYS_COUNTED, 1, TO_READ}},
     "numkeys key [key ...] [LIMIT limit]", "Counts the members that are in all of the sets."},
    {"sunionstore", run_sunion, -3, FILLS, {KEY_AT(1, TO_REPLACE), {2, -1, 1, TO_READ}},
     "destination key [key ...]", "Replaces a key with what SUNION gives."},
    {"sinterstore", run_sinter, -3, FILLS, {KEY_AT(1, TO_REPLACE), {2, -1, 1, TO_READ}},
     "destination key [key ...]", "Replaces a key with what SINTER gives."},
    {"sdiffstore", run_sdiff, -3, FILLS, {KEY_AT(1, TO_REPLACE), {2, -1, 1, TO_READ}},
     "destination key [key ...]", "Replaces a key with what SDIFF gives."},
    {0},
};

const struct command zset_algebra_commands[] = {
    {"zunion", run_zunion, -3, COMMAND_READS, {{1, KEYS_COUNTED, 1, TO_READ}},
     "numkeys key [key ...] " WEIGHING " [WITHSCORES]",
     "Ranks the members that are in any of the keys, by their combined scores."},
    {"zinter", run_zinter, -3, COMMAND_READS, {{1, KEYS_COUNTED, 1, TO_READ}},
     "numkeys key [key ...] " WEIGHING " [WITHSCORES]",
     "Ranks the members that are in all of the keys, by their combined scores."},
    {"zdiff", run_zdiff, -3, COMMAND_READS, {{1, KEYS_COUNTED, 1, TO_READ}},
     "numkeys key [key ...] [WITHSCORES]",
     "Ranks the members that are in the first key and no other."},
    {"zintercard", run_zintercard, -3, COMMAND_READS, {{1, KEYS_COUNTED, 1, TO_READ}},
     "numkeys key [key ...] [LIMIT limit]", "Counts the members that are in all of the keys."},
    {"zunionstore", run_zunion, -4, FILLS, {KEY_AT(1, TO_REPLACE), {2, KEYS_COUNTED, 1, TO_READ}},
     "destination numkeys key [key ...] " WEIGHING, "Replaces a key with what ZUNION gives."},
    {"zinterstore", run_zinter, -4, FILLS, {KEY_AT(1, TO_REPLACE), {2, KEYS_COUNTED, 1, TO_READ}},
     "destination numkeys key [key ...] " WEIGHING, "Replaces a key with what ZINTER gives."},
    {"zdiffstore", run_zdiff, -4, FILLS, {KEY_AT(1, TO_REPLACE), {2, KEYS_COUNTED, 1, TO_READ}},
     "destination numkeys key [key ...]", "Replaces a key with what ZDIFF gives."},
    {0},
};
/* clang-format on */
