/* For session/ownership.c: who may use the part of a PARTITIONED space, and how. */
#pragma once

#include "service/call.h"

/* Whether the key is such a space, or the call is to make it one. */
bool part_access_applies(const struct call *call, struct bytes key);

bool part_access_defines_part(const struct call *call);

/* Whether the call is about one entry of the space at `position`. If so, it sets the id. */
bool part_access_find_id(const struct call *call, size_t position, struct bytes *id);

/* For any other call. If it may not run, the statement fails. */
bool part_access_check_whole(const struct call *call, struct bytes key);
