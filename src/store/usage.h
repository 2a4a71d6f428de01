/* How recently and how often a key is used, packed into `object.last_use`. */
#pragma once

#include "base/random.h"
#include "store/object.h"

/* Notes a use at `now`, in Unix milliseconds. A `last_use` of 0 is that of a new key. */
void usage_touch(struct object *object, int64_t now, struct random *random);

int64_t usage_idle_seconds(const struct object *object, int64_t now);

/* From 0 to 255: about the logarithm of the number of uses, falling by one each idle minute. */
int usage_frequency(const struct object *object, int64_t now);

void usage_set(struct object *object, int64_t now, int64_t idle_seconds, int frequency);
