/* Reading keys of several partitions as they were at one moment, without locks. */
#pragma once

#include "router/routes/pieces.h"

/* Runs steps that read those keys, and no others. Fails as a step does. */
typedef bool reading(struct errand *errand, const struct pieces *pieces, void *context);

/* Repeats `read` until no key of the pieces has changed meanwhile. What the errand has kept in the
 * earlier tries is forgotten. */
bool steady_read(struct errand *errand, const struct pieces *pieces, reading *read, void *context);
