#include "commands/collections/algebra.h"

#include "store/redo.h"
#include "store/set.h"
#include "store/zset.h"

#include <math.h>
#include <stdlib.h>

/* Infinity times 0 and opposite infinities added both count as 0. */
static double defined(double score) {
    return isnan(score) ? 0 : score;
}

static double weighted_score(const struct operand *operand, struct element element) {
    return operand->weight * (operand->collection->type == TYPE_ZSET ? zset_score(element) : 1);
}

static double combine(enum aggregate aggregate, double total, double score) {
    if (aggregate == AGGREGATE_SUM)
        return defined(total + score);
    bool wins = aggregate == AGGREGATE_MIN ? score < total : score > total;
    return wins ? score : total;
}

static int compare_operands(const void *a, const void *b) {
    const struct operand *left = a;
    const struct operand *right = b;
    size_t left_count = collection_count(left->collection);
    size_t right_count = collection_count(right->collection);
    if (left_count != right_count)
        return left_count < right_count ? -1 : 1;
    return (left->argument > right->argument) - (left->argument < right->argument);
}

/* That is the cheapest way to intersect, and the order in which Redis rounds a sum of scores. */
static void put_smallest_first(struct algebra *algebra) {
    qsort(algebra->operands, algebra->count, sizeof *algebra->operands, compare_operands);
}

/* Whether a member of the first operand is in the intersection or the difference. */
static bool survives(const struct algebra *algebra, struct bytes member, double *score) {
    bool must_be_there = algebra->operation == ALGEBRA_INTERSECTION;
    for (size_t i = 1; i < algebra->count; i++) {
        const struct operand *operand = &algebra->operands[i];
        struct element element;
        if (collection_find(operand->collection, member, &element) != must_be_there)
            return false;
        if (must_be_there)
            *score = combine(algebra->aggregate, *score, weighted_score(operand, element));
    }
    return true;
}

void algebra_each(struct algebra *algebra, member_visitor *visit, void *context) {
    if (algebra->operation == ALGEBRA_INTERSECTION)
        put_smallest_first(algebra);
    struct collection_cursor cursor = collection_seek(algebra->operands->collection, 0);
    struct element element;
    while (collection_next(&cursor, &element)) {
        double score = defined(weighted_score(algebra->operands, element));
        if (survives(algebra, element.name, &score) && !visit(context, element.name, score))
            return;
    }
}

struct builder {
    struct edit edit;
    const struct algebra *algebra;
};

static bool add_member(void *context, struct bytes member, double score) {
    struct builder *builder = context;
    struct element known;
    if (builder->algebra->type == TYPE_SET) {
        set_add(&builder->edit, member);
        return true;
    }
    if (builder->algebra->operation == ALGEBRA_UNION &&
        collection_find(builder->edit.object, member, &known))
        score = combine(builder->algebra->aggregate, zset_score(known), score);
    zset_put(&builder->edit, member,
             builder->algebra->drops_sign_of_zero ? zset_stored_score(score) : score);
    return true;
}

/* A union starts as a clone of this. NULL if all are small, as then their order shows. */
static const struct object *largest_set(const struct algebra *algebra) {
    const struct object *largest = NULL;
    for (size_t i = 0; i < algebra->count; i++) {
        const struct object *set = algebra->operands[i].collection;
        if (set && set->is_large && collection_count(set) > collection_count(largest))
            largest = set;
    }
    return largest;
}

struct object *algebra_build(struct algebra *algebra) {
    struct builder builder = {edit_scratch(), algebra};
    if (algebra->operation != ALGEBRA_UNION) {
        algebra_each(algebra, add_member, &builder);
        return builder.edit.object;
    }
    if (algebra->type == TYPE_ZSET)
        put_smallest_first(algebra);
    const struct object *base = algebra->type == TYPE_SET ? largest_set(algebra) : NULL;
    if (base)
        edit_assign(&builder.edit, base, NO_DEADLINE);
    for (size_t i = 0; i < algebra->count; i++) {
        const struct operand *operand = &algebra->operands[i];
        if (operand->collection == base)
            continue;
        struct collection_cursor cursor = collection_seek(operand->collection, 0);
        struct element element;
        while (collection_next(&cursor, &element))
            add_member(&builder, element.name, defined(weighted_score(operand, element)));
    }
    return builder.edit.object;
}
