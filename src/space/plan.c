#include "space/plan.h"

#include <math.h>

enum {
    SMALLEST_SPACE_TO_INDEX = 256,
    TOLERATED_WASTE = 128, /* candidates that a plan with an index may go through in vain */
    MOST_AUTOMATIC_EQUALITIES = 4,
    LONGEST_AUTOMATIC_FIELD = 1024,
};

static const struct condition *find_equality(const struct template *template, struct bytes field) {
    for (size_t i = 0; i < template->count; i++) {
        const struct condition *condition = &template->conditions[i];
        if (condition->comparison == IS_EQUAL && bytes_equal(condition->field, field))
            return condition;
    }
    return NULL;
}

static bool is_range(const struct condition *condition) {
    if (condition->comparison != HAS_PREFIX)
        return condition->comparison != IS_EQUAL && condition->comparison != IS_NOT_EQUAL;
    /* Numbers that share a prefix do not lie together. */
    struct bytes prefix = condition->operand.text;
    return prefix.size > 0 && prefix.data[0] != '-' &&
           (prefix.data[0] < '0' || prefix.data[0] > '9');
}

static bool has_range(const struct template *template, struct bytes field) {
    for (size_t i = 0; i < template->count; i++) {
        if (is_range(&template->conditions[i]) && bytes_equal(template->conditions[i].field, field))
            return true;
    }
    return false;
}

/* Sets the plan up for an index and returns how well that serves; 0 is not at all. */
static size_t fit(struct plan *plan, struct index *index) {
    plan->index = index;
    plan->equalities = 0;
    plan->has_range = plan->is_ordered = false;
    for (size_t i = 0; index && i < index->fields.count; i++) {
        struct bytes field = index->fields.names[i];
        const struct condition *equality = find_equality(plan->template, field);
        if (!equality) {
            plan->has_range = has_range(plan->template, field);
            plan->is_ordered = plan->ordering.has_field && bytes_equal(plan->ordering.field, field);
            break;
        }
        plan->values[plan->equalities++] = equality->operand;
    }
    return 6 * plan->equalities + (plan->is_ordered ? 3U : 0U) + (plan->has_range ? 2U : 0U);
}

void plan_make(struct plan *plan, const struct space *space, const struct template *template,
               const struct ordering *ordering) {
    plan->template = template;
    plan->ordering = *ordering;
    if (ordering->has_field && find_equality(template, ordering->field))
        plan->ordering = (struct ordering){0};
    struct index *best = NULL;
    size_t best_score = 0;
    CHAIN_EACH (index, &space->indexes, struct index, link) {
        size_t score = index_is_ready(index) ? fit(plan, index) : 0;
        if (score > best_score) {
            best = index;
            best_score = score;
        }
    }
    fit(plan, best);
}

size_t plan_position(const struct plan *plan, enum lane lane, struct sort_value next,
                     enum index_side side) {
    struct sort_value values[INDEX_MAX_FIELDS];
    memcpy(values, plan->values, plan->equalities * sizeof values[0]);
    values[plan->equalities] = next;
    return index_position(plan->index, lane, values, plan->equalities + 1, side);
}

static struct span span_of(const struct plan *plan, enum lane lane, const struct condition *range) {
    static const struct sort_value lowest[] = {
        {.kind = SORT_NUMBER, .number = -INFINITY}, {.kind = SORT_TEXT}, {.kind = SORT_MISSING}};
    struct sort_value operand = range->operand;
    enum comparison comparison = range->comparison;
    if (comparison == HAS_PREFIX)
        return (struct span){plan_position(plan, lane, operand, SIDE_BEFORE),
                             plan_position(plan, lane, operand, SIDE_AFTER_PREFIX)};
    bool is_after = comparison == IS_AT_MOST || comparison == IS_ABOVE;
    size_t bound = plan_position(plan, lane, operand, is_after ? SIDE_AFTER : SIDE_BEFORE);
    if (comparison == IS_BELOW || comparison == IS_AT_MOST)
        return (struct span){plan_position(plan, lane, lowest[operand.kind], SIDE_BEFORE), bound};
    return (struct span){bound, plan_position(plan, lane, lowest[operand.kind + 1], SIDE_BEFORE)};
}

struct span plan_span(const struct plan *plan, enum lane lane) {
    const struct index *index = plan->index;
    if (!plan->has_range)
        return (struct span){
            index_position(index, lane, plan->values, plan->equalities, SIDE_BEFORE),
            index_position(index, lane, plan->values, plan->equalities, SIDE_AFTER)};
    struct span span = {0, index->lanes[lane].count};
    for (size_t i = 0; i < plan->template->count; i++) {
        const struct condition *condition = &plan->template->conditions[i];
        if (!is_range(condition) ||
            !bytes_equal(condition->field, index->fields.names[plan->equalities]))
            continue;
        struct span bounds = span_of(plan, lane, condition);
        span.first = bounds.first > span.first ? bounds.first : span.first;
        span.end = bounds.end < span.end ? bounds.end : span.end;
    }
    return span.first < span.end ? span : (struct span){0};
}

/* Keeps the names sorted and distinct, so that the order of conditions makes no other index. */
static void add_equality(struct index_fields *fields, struct bytes name) {
    size_t place = 0;
    while (place < fields->count && bytes_compare(fields->names[place], name) < 0)
        place++;
    if (fields->count == MOST_AUTOMATIC_EQUALITIES ||
        (place < fields->count && bytes_equal(fields->names[place], name)))
        return;
    memmove(&fields->names[place + 1], &fields->names[place],
            (fields->count++ - place) * sizeof name);
    fields->names[place] = name;
}

static bool find_ideal_fields(const struct plan *plan, struct index_fields *fields) {
    const struct bytes *last = plan->ordering.has_field ? &plan->ordering.field : NULL;
    fields->count = 0;
    for (size_t i = 0; i < plan->template->count; i++) {
        const struct condition *condition = &plan->template->conditions[i];
        if (condition->comparison == IS_EQUAL)
            add_equality(fields, condition->field);
        else if (!last && is_range(condition) && !find_equality(plan->template, condition->field))
            last = &condition->field;
    }
    if (last)
        fields->names[fields->count++] = *last;
    for (size_t i = 0; i < fields->count; i++) {
        if (fields->names[i].size > LONGEST_AUTOMATIC_FIELD)
            return false;
    }
    return fields->count > 0;
}

void plan_report(const struct plan *plan, struct space *space, size_t wasted, bool may_build,
                 int64_t now) {
    if (plan->index)
        plan->index->last_used = now;
    bool could_do_better = !plan->index || wasted > TOLERATED_WASTE;
    struct index_fields fields;
    if (may_build && could_do_better && space->entries.count >= SMALLEST_SPACE_TO_INDEX &&
        find_ideal_fields(plan, &fields))
        indexes_suggest(space, &fields, now);
}
