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
    if (condition->comparison == HAS_PREFIX)
        return condition->operand.text.size > 0;
    return condition->comparison != IS_EQUAL && condition->comparison != IS_NOT_EQUAL;
}

/* Numbers that share a prefix lie together only in the order of their bytes. */
static bool is_prefix_of_numbers(const struct condition *condition) {
    return condition->comparison == HAS_PREFIX &&
           sort_value_may_begin_number(condition->operand.text);
}

enum bound { BOUND_NONE, BOUND_LOOSE, BOUND_TIGHT };

static enum bound bound_on(const struct condition *condition, const struct index_fields *fields,
                           size_t field) {
    if (!is_range(condition) || !bytes_equal(condition->field, fields->names[field]))
        return BOUND_NONE;
    if (index_field_is_bytes(fields, field))
        return condition->comparison == HAS_PREFIX ? BOUND_TIGHT : BOUND_NONE;
    return is_prefix_of_numbers(condition) ? BOUND_LOOSE : BOUND_TIGHT;
}

static enum bound best_bound(const struct template *template, const struct index_fields *fields,
                             size_t field) {
    enum bound best = BOUND_NONE;
    for (size_t i = 0; i < template->count; i++) {
        enum bound bound = bound_on(&template->conditions[i], fields, field);
        best = bound > best ? bound : best;
    }
    return best;
}

/* Sets the plan up for an index and returns how well that serves; 0 is not at all. */
static size_t fit(struct plan *plan, struct index *index) {
    enum bound bound = BOUND_NONE;
    plan->index = index;
    plan->equalities = 0;
    plan->is_ordered = false;
    for (size_t i = 0; index && i < index->fields.count; i++) {
        struct bytes field = index->fields.names[i];
        bool has_values = !index_field_is_bytes(&index->fields, i);
        const struct condition *equality = has_values ? find_equality(plan->template, field) : NULL;
        if (!equality) {
            bound = best_bound(plan->template, &index->fields, i);
            plan->is_ordered =
                has_values && plan->ordering.has_field && bytes_equal(plan->ordering.field, field);
            break;
        }
        plan->values[plan->equalities++] = equality->operand;
    }
    plan->has_range = bound != BOUND_NONE;
    return 6 * plan->equalities + (plan->is_ordered ? 3U : 0U) + bound;
}

static struct index *find_best(struct plan *plan, const struct space *space, bool must_be_ready) {
    struct index *best = NULL;
    size_t best_score = 0;
    CHAIN_EACH (index, &space->indexes, struct index, link) {
        size_t score = index_is_ready(index) || !must_be_ready ? fit(plan, index) : 0;
        if (score > best_score) {
            best = index;
            best_score = score;
        }
    }
    return best;
}

void plan_make(struct plan *plan, const struct space *space, const struct template *template,
               const struct ordering *ordering) {
    plan->template = template;
    plan->ordering = *ordering;
    if (ordering->has_field && find_equality(template, ordering->field))
        plan->ordering = (struct ordering){0};
    fit(plan, find_best(plan, space, true));
}

size_t plan_position(const struct plan *plan, const struct btree *tree, struct sort_value next,
                     enum index_side side) {
    struct sort_value values[INDEX_MAX_FIELDS];
    memcpy(values, plan->values, plan->equalities * sizeof values[0]);
    values[plan->equalities] = next;
    return index_position(plan->index, tree, values, plan->equalities + 1, side);
}

/* Of each kind. */
static const struct sort_value lowest[] = {
    {.kind = SORT_NUMBER, .number = -INFINITY}, {.kind = SORT_TEXT}, {.kind = SORT_MISSING}};

static struct span span_of_prefix(const struct plan *plan, const struct btree *tree,
                                  const struct condition *prefix) {
    struct sort_value text = sort_value_as_text(prefix->operand.text);
    struct span span = {plan_position(plan, tree, text, SIDE_BEFORE),
                        plan_position(plan, tree, text, SIDE_AFTER_PREFIX)};
    if (!is_prefix_of_numbers(prefix))
        return span;
    struct span numbers = {plan_position(plan, tree, lowest[SORT_NUMBER], SIDE_BEFORE),
                           plan_position(plan, tree, lowest[SORT_TEXT], SIDE_BEFORE)};
    return numbers.first == numbers.end ? span : (struct span){numbers.first, span.end};
}

static struct span span_of(const struct plan *plan, const struct btree *tree,
                           const struct condition *range) {
    struct sort_value operand = range->operand;
    enum comparison comparison = range->comparison;
    if (comparison == HAS_PREFIX)
        return span_of_prefix(plan, tree, range);
    bool is_after = comparison == IS_AT_MOST || comparison == IS_ABOVE;
    size_t bound = plan_position(plan, tree, operand, is_after ? SIDE_AFTER : SIDE_BEFORE);
    if (comparison == IS_BELOW || comparison == IS_AT_MOST)
        return (struct span){plan_position(plan, tree, lowest[operand.kind], SIDE_BEFORE), bound};
    return (struct span){bound, plan_position(plan, tree, lowest[operand.kind + 1], SIDE_BEFORE)};
}

struct span plan_span(const struct plan *plan, const struct btree *tree) {
    const struct index *index = plan->index;
    if (!plan->has_range)
        return (struct span){
            index_position(index, tree, plan->values, plan->equalities, SIDE_BEFORE),
            index_position(index, tree, plan->values, plan->equalities, SIDE_AFTER)};
    struct span span = {0, tree->count};
    for (size_t i = 0; i < plan->template->count; i++) {
        const struct condition *condition = &plan->template->conditions[i];
        if (bound_on(condition, &index->fields, plan->equalities) == BOUND_NONE)
            continue;
        struct span bounds = span_of(plan, tree, condition);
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
    fields->ends_in_bytes = false;
    for (size_t i = 0; i < plan->template->count; i++) {
        const struct condition *condition = &plan->template->conditions[i];
        if (condition->comparison == IS_EQUAL) {
            add_equality(fields, condition->field);
        } else if (!last && is_range(condition) &&
                   !find_equality(plan->template, condition->field)) {
            last = &condition->field;
            fields->ends_in_bytes = is_prefix_of_numbers(condition);
        }
    }
    if (last)
        fields->names[fields->count++] = *last;
    for (size_t i = 0; i < fields->count; i++) {
        if (fields->names[i].size > LONGEST_AUTOMATIC_FIELD)
            return false;
    }
    return fields->count > 0;
}

void plan_report(const struct plan *plan, struct space *space, struct plan_outcome outcome,
                 bool may_build, int64_t now) {
    if (plan->index)
        plan->index->last_used = now;
    bool is_wasteful = outcome.wasted > TOLERATED_WASTE;
    size_t size = space->entries.count + space->drafts.count + outcome.private_entries;
    struct index_fields fields;
    if (may_build && (!plan->index || is_wasteful) && size >= SMALLEST_SPACE_TO_INDEX &&
        find_ideal_fields(plan, &fields))
        indexes_suggest(space, &fields, now);
    if (!is_wasteful)
        return;
    struct plan trial = *plan;
    struct index *wanted = find_best(&trial, space, false);
    if (wanted && !index_is_ready(wanted))
        indexes_hurry(space, wanted, outcome.wasted);
}
