/* The ids that optimistic transactions have seen absent. An entry that comes and goes again leaves
 * no version for their commits to compare, so its coming spoils their sightings. */
#pragma once

#include "base/bytes.h"

struct sighting;
struct space;

/* The sighting is removed before its overlay releases the space. */
void absences_add(struct space *space, struct sighting *sighting);

/* Does nothing if it is not listed. */
void absences_remove(struct sighting *sighting);

/* An entry of that id is being committed. */
void absences_end(struct space *space, struct bytes id);
