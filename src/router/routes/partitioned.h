/* Which requests go another way because they name a PARTITIONED space. */
#pragma once

#include "router/errands/steps.h"

/* What decides the slot of the key at `position`: itself, or the id of an entry. False if nothing
 * does, as for such a space among the keys of a script. */
bool partitioned_locate(const struct router *router, const struct order *order, size_t position,
                        struct bytes *name);

/* The routine for the request, or NULL if it goes by the slots of its keys. */
routine *partitioned_claim(struct router *router, const struct order *order, bool has_other_slot);

/* Before a request is refused for its slots: asks whether any key is such a space. False if that
 * has failed the errand, or has it start again. */
bool partitioned_recheck(struct errand *errand, const struct order *order);
