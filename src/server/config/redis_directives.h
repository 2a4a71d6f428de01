/* Directives of Redis and Valkey that txspace lacks, so that a redis.conf can be judged. */
#pragma once

#include "base/bytes.h"

/* Whether the server behaves acceptably without it, whatever its value, unless it is vital. */
bool redis_directive_is_harmless(struct bytes name);

/* A directive whose loss would weaken safety or security, unless it has its harmless value. */
struct vital_directive {
    const char *name;
    const char *harmless_value; /* NULL if there is none */
    const char *loss;
};

/* NULL if the name is not one of these. */
const struct vital_directive *redis_directive_find_vital(struct bytes name);
