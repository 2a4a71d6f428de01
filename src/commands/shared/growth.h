/* Limits on the commands with which a few bytes of request can ask for far more. As in
 * service/call.h, a function that returns false has replied. */
#pragma once

#include "service/call.h"

/* Whether maxmemory leaves room for that many more bytes. */
bool growth_check_memory(struct call *call, uint64_t growth);

/* Whether `string`, which may be NULL, may reach `size` bytes. */
bool growth_check_string(struct call *call, const struct object *string, uint64_t size);

/* Whether the keys in `count` arguments from `first` on are worth reading whole. Naming a big one
 * over and over multiplies the work by the length of the request. */
bool growth_check_repeats(struct call *call, size_t first, size_t count);
