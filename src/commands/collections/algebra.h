/* Unions, intersections and differences of sets and sorted sets. */
#pragma once

#include "store/collection.h"

enum algebra_operation { ALGEBRA_UNION, ALGEBRA_INTERSECTION, ALGEBRA_DIFFERENCE };
enum aggregate { AGGREGATE_SUM, AGGREGATE_MIN, AGGREGATE_MAX };

struct operand {
    const struct object *collection; /* or NULL; the members of a set score 1 */
    double weight;
    size_t argument; /* its place in the request */
};

struct algebra {
    enum algebra_operation operation;
    enum object_type type; /* of the result */
    enum aggregate aggregate;
    struct operand *operands; /* at least one; they may be put in another order */
    size_t count;
    bool drops_sign_of_zero; /* as a stored score does; see zset_stored_score */
};

/* Returns false to stop. */
typedef bool member_visitor(void *context, struct bytes member, double score);

/* Visits the members of an intersection or a difference without building it. */
void algebra_each(struct algebra *algebra, member_visitor *visit, void *context);

/* The result as a value that the caller frees; NULL if it is empty. */
struct object *algebra_build(struct algebra *algebra);
