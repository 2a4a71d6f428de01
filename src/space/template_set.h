/* Finds the templates that an entry matches without trying them all: each is filed under its id or
 * one of its equalities. It serves template locks, blocked commands and notifications. */
#pragma once

#include "base/chain.h"
#include "base/table.h"
#include "space/template.h"

/* Embed it, and fill in the first two fields before adding it. */
struct template_member {
    const struct template *template;
    uint64_t ticket;
    struct template_shelf *shelf;
    struct link link;
};

/* A shelf is known by a hash alone. One that collides only costs some comparisons. */
struct template_shelf {
    uint64_t hash;
    struct chain members; /* by ticket */
    struct link *recent;  /* near the member that was added last, or NULL */
    size_t count;
};

/* A zeroed set is empty, and an empty set holds no memory. */
struct template_set {
    struct table shelves;
    struct template_shelf unshelved; /* those with no id and no equality */
    size_t count;
};

void template_set_add(struct template_set *set, struct template_member *member);
void template_set_remove(struct template_set *set, struct template_member *member);

/* Returns false to stop. It must not change the set. */
typedef bool member_visitor(void *context, struct template_member *member);

/* Visits the members that match `entry`, or all if that is NULL. False if it was stopped. */
bool template_set_each(const struct template_set *set, const struct entry *entry,
                       member_visitor *visit, void *context);

/* The matching member with the lowest ticket above `after`, or NULL. */
struct template_member *template_set_first(const struct template_set *set,
                                           const struct entry *entry, uint64_t after,
                                           bool by_id_only);
