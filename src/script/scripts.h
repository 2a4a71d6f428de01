/* All that a service has for scripts and functions. */
#pragma once

#include "script/cache.h"
#include "script/catalog.h"

struct scripts {
    struct interpreter interpreter;
    struct script_cache cache;
    struct catalog catalog;
};

struct scripts *scripts_open(struct service *service);

/* They are made when first asked for, and freed with the service. */
static inline struct scripts *scripts_of(struct service *service) {
    return service->scripts ? service->scripts : scripts_open(service);
}

/* Whether a request for EVAL or its kin runs a script or function that has no-writes. */
bool scripts_only_reads(struct service *service, size_t argc, const struct bytes *argv);

/* The functions of the engine's libraries. Those that a replay has brought are compiled now, unless
 * Lua is in use. */
struct catalog *scripts_catalog(struct service *service);

struct scripts_summary {
    size_t heap;       /* Lua's bytes */
    size_t cache_size; /* about the bytes of the cached scripts */
    size_t scripts;
    size_t functions;
    size_t libraries;
};

struct scripts_summary scripts_summary(struct service *service);
