/* How to find a template's matches. A plan only narrows down and orders the candidates: each is
 * still tested against the template, so results never depend on it. */
#pragma once

#include "space/indexes.h"
#include "space/template.h"

struct plan {
    const struct template *template;
    struct ordering ordering; /* without a field that an equality makes pointless */
    struct index *index;      /* NULL to walk the space in write order */
    size_t equalities;        /* the leading fields of the index that the template fixes */
    struct sort_value values[INDEX_MAX_FIELDS]; /* theirs */
    bool has_range;                             /* the template bounds the next field */
    bool is_ordered;                            /* the next field is the ordering's */
};

/* The plan borrows the template, and holds until an index is dropped. */
void plan_make(struct plan *plan, const struct space *space, const struct template *template,
               const struct ordering *ordering);

/* The tree in which the plan finds the entries of a lane. */
static inline const struct btree *plan_tree(const struct plan *plan, const struct space *space,
                                            enum lane lane) {
    return plan->index ? &plan->index->lanes[lane] : &space->lanes[lane];
}

struct span {
    size_t first;
    size_t end;
};

/* The position in a tree of the plan's index just beside the entries that meet its equalities
 * and have `next` in the field after them. */
size_t plan_position(const struct plan *plan, const struct btree *tree, struct sort_value next,
                     enum index_side side);

/* The positions in a tree of the plan's index outside which nothing matches. */
struct span plan_span(const struct plan *plan, const struct btree *tree);

struct plan_outcome {
    size_t wasted;          /* candidates that did not match, or had to be sorted */
    size_t private_entries; /* that the query saw beside those of the space */
};

/* Tells the space how a plan went, so that it can keep the index and maybe build a better one. */
void plan_report(const struct plan *plan, struct space *space, struct plan_outcome outcome,
                 bool may_build, int64_t now);
