/* Sets. Reading and removing are in store/collection.h. */
#pragma once

#include "store/collection.h"

/* Returns whether the member is new; if not, nothing changes. */
bool set_add(struct edit *edit, struct bytes member);

/* Whether it is a small set of integers in numeric order, which Redis calls an intset. */
bool set_is_numeric(const struct object *set);
