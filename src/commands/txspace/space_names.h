/* What commands about a space as a whole share. */
#pragma once

#include "service/call.h"
#include "space/space.h"

/* In the order of enum locking and of false and true; each list ends with NULL. */
extern const char *const locking_names[];
extern const char *const granularity_names[];

/* The committed space of argument 1, or NULL; takes no lock. Replies an error on another type. */
bool call_committed_space(struct call *call, const struct space **space);
