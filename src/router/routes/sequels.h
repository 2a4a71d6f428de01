/* INDEX, PAUSE and RESUME lock nothing, and so cannot be part of a commit in two phases. In a MULTI
 * that spans partitions they run as *sequels*, right after its commit. */
#pragma once

#include "router/errands/steps.h"

bool sequel_is_possible(const struct order *order);

/* Whether running it after `later` could change what that does, or what is left of both. */
bool sequel_bears_on(const struct order *order, const struct order *later);

/* For an errand whose steps are concluded. Returns the reply, which may be an error. Waits. */
struct bytes sequel_run(struct errand *errand, struct order order);
