#include "store/zset.h"

#include "store/change.h"
#include "store/layout.h"
#include "store/payload.h"
#include "store/search.h"
#include "store/tree.h"

struct bound {
    double score;
    struct bytes name;
    bool or_equal;
};

static bool has_lower_score(const void *context, struct element element) {
    const struct bound *bound = context;
    double score = zset_score(element);
    return bound->or_equal ? score <= bound->score : score < bound->score;
}

static bool has_lower_name(const void *context, struct element element) {
    const struct bound *bound = context;
    int order = bytes_compare(element.name, bound->name);
    return bound->or_equal ? order <= 0 : order < 0;
}

static bool has_lower_rank(const void *context, struct element element) {
    const struct bound *bound = context;
    return zset_score(element) == bound->score ? has_lower_name(bound, element)
                                               : has_lower_score(bound, element);
}

size_t zset_count_below_score(const struct object *zset, double score, bool or_equal) {
    if (zset && zset->is_large)
        return tree_count_below_score(payload_body(zset), score, or_equal);
    struct bound bound = {.score = score, .or_equal = or_equal};
    return search_count_before(zset, has_lower_score, &bound);
}

size_t zset_count_below_name(const struct object *zset, struct bytes name, bool or_equal) {
    struct bound bound = {.name = name, .or_equal = or_equal};
    return search_count_before(zset, has_lower_name, &bound);
}

bool zset_put(struct edit *edit, struct bytes member, double score) {
    size_t rank = 0;
    bool is_new = !collection_locate(edit->object, member, &rank);
    if (!is_new && zset_score(collection_at(edit->object, rank)) == score)
        return false;
    change_begin(edit,
                 &(struct change){CHANGE_ZSET_PUT, {change_number_of_score(score)}, {member}});
    if (!is_new)
        layout_remove(edit, rank, rank + 1);
    bool is_flat = edit->object && !edit->object->is_large;
    struct bound bound = {.score = score, .name = member};
    rank = is_flat ? search_count_before(edit->object, has_lower_rank, &bound) : 0;
    struct element element = {member, {(const char *)&score, sizeof score}};
    layout_insert(edit, TYPE_ZSET, rank, element);
    return is_new;
}
