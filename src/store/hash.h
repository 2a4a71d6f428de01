/* Hashes. Reading and removing are in store/collection.h. */
#pragma once

#include "store/collection.h"

/* Returns whether the field is new. Counts as a change even if the field had that value. */
bool hash_put(struct edit *edit, struct bytes field, struct bytes value);
