/* What an entry must look like to match. A zeroed template matches every entry. */
#pragma once

#include "space/sort_value.h"

/* The four in the middle compare in the order of space/sort_value.h, the rest by bytes. */
enum comparison { IS_EQUAL, IS_NOT_EQUAL, IS_BELOW, IS_AT_MOST, IS_ABOVE, IS_AT_LEAST, HAS_PREFIX };

struct condition {
    struct sort_value operand;
    struct bytes field;
    enum comparison comparison;
};

struct template {
    bool has_id;
    struct bytes id;
    const struct condition *conditions;
    size_t count;
};

/* By id and fields alone: whether the entry is hidden or has expired is not its concern. */
bool template_matches(const struct template *template, const struct entry *entry);

/* A copy that borrows nothing, in one block for memory_free. */
struct template *template_clone(const struct template *template);

/* Appends bytes that only an identical template has. */
void template_describe(const struct template *template, struct buffer *description);
