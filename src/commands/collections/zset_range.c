#include "commands/collections/zset_range.h"

#include "base/number.h"
#include "store/zset.h"

#include <math.h>
#include <stdlib.h>

/* Redis is more lenient with a bound than with a score: it takes all that strtod does, so that no
 * text is 0 and 1e999 is infinite. */
static bool parse_score_bound(struct bytes text, struct range_bound *bound) {
    bound->is_excluded = bytes_start_with(text, BYTES("("));
    if (bound->is_excluded)
        text = (struct bytes){text.data + 1, text.size - 1};
    if (number_parse_double(text, &bound->score))
        return true;
    struct bytes terminated = bytes_clone(text);
    char *end = NULL;
    bound->score = strtod(terminated.data, &end);
    bool is_whole = *end == '\0';
    bytes_free(terminated);
    return is_whole && !isnan(bound->score);
}

static bool parse_name_bound(struct bytes text, struct range_bound *bound) {
    bound->infinity = bytes_equal(text, BYTES("+")) - bytes_equal(text, BYTES("-"));
    bound->is_excluded = bytes_start_with(text, BYTES("("));
    if (!bound->is_excluded && !bytes_start_with(text, BYTES("[")))
        return bound->infinity != 0;
    bound->name = (struct bytes){text.data + 1, text.size - 1};
    return true;
}

bool zset_range_parse(struct call *call, size_t position, struct zset_range *range) {
    if (range->kind == BY_RANK)
        return call_int(call, position, &range->from.rank) &&
               call_int(call, position + 1, &range->to.rank);
    bool (*parse)(struct bytes, struct range_bound *) =
        range->kind == BY_SCORE ? parse_score_bound : parse_name_bound;
    if (parse(call->argv[position], &range->from) && parse(call->argv[position + 1], &range->to))
        return true;
    reply_error(call->reply, "ERR min or max %s",
                range->kind == BY_SCORE ? "is not a float" : "not valid string range item");
    return false;
}

static size_t count_below(const struct object *zset, enum range_kind kind,
                          const struct range_bound *bound, bool or_equal) {
    if (kind == BY_SCORE)
        return zset_count_below_score(zset, bound->score, or_equal);
    if (bound->infinity != 0)
        return bound->infinity < 0 ? 0 : collection_count(zset);
    return zset_count_below_name(zset, bound->name, or_equal);
}

struct span zset_range_span(const struct zset_range *range, const struct object *zset) {
    if (range->kind == BY_RANK) {
        size_t count = collection_count(zset);
        struct span span = span_of_indexes(range->from.rank, range->to.rank, count);
        return range->is_reversed ? (struct span){count - span.end, count - span.first} : span;
    }
    const struct range_bound *low = range->is_reversed ? &range->to : &range->from;
    const struct range_bound *high = range->is_reversed ? &range->from : &range->to;
    size_t first = count_below(zset, range->kind, low, low->is_excluded);
    size_t end = count_below(zset, range->kind, high, !high->is_excluded);
    return (struct span){first, end > first ? end : first};
}
