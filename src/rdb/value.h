/* One value, in any form that Redis has used for one of our types. */
#pragma once

#include "rdb/input.h"
#include "store/object.h"

/* Reads a value of an rdb_type into an object without a name, which the caller frees. Gives NULL if
 * the input fails, as it does for a type that we lack, or if the collection is empty. */
struct object *rdb_read_value(struct rdb_input *input, uint8_t type);
