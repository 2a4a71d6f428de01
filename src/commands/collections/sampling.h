/* Random elements of a collection. */
#pragma once

#include "commands/collections/collections.h"

/* `count` different positions below `total`, in ascending order. The caller frees them. */
size_t *sample_positions(struct random *random, size_t count, size_t total);

/* SRANDMEMBER, HRANDFIELD and ZRANDMEMBER. `pairs_keyword` is NULL if the type has no values. */
void sample_run(struct call *call, enum object_type type, const char *pairs_keyword);
