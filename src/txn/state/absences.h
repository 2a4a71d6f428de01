/* The ids that optimistic transactions have seen absent. An entry that comes and goes again leaves
 * no version for their commits to compare, so its coming spoils their read-set entries. */
#pragma once

#include "base/bytes.h"

struct read_set_entry;
struct space;

/* The entry is removed before its overlay releases the space. */
void absences_add(struct space *space, struct read_set_entry *seen);

/* Does nothing if it is not listed. */
void absences_remove(struct read_set_entry *seen);

/* An entry of that id is being committed. */
void absences_end(struct space *space, struct bytes id);
