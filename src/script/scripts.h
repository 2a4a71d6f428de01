/* All that a service has for scripts and functions. */
#pragma once

#include "script/cache.h"

struct scripts {
    struct interpreter interpreter;
    struct script_cache cache;
};

struct scripts *scripts_open(struct service *service);

/* They are made when first asked for, and freed with the service. */
static inline struct scripts *scripts_of(struct service *service) {
    return service->scripts ? service->scripts : scripts_open(service);
}

/* Whether a request for EVAL or its kin runs a script or function that has no-writes. */
bool scripts_only_reads(struct service *service, size_t argc, const struct bytes *argv);
