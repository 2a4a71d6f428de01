/* Lists. Walking and removing are in store/collection.h. */
#pragma once

#include "store/collection.h"

enum list_end { LIST_HEAD, LIST_TAIL };

/* The position must exist. The text may be written out in `room`. O(log n). */
struct bytes list_at(const struct object *list, size_t position, char room[NUMBER_TEXT_SIZE]);

/* Whether the text is among the positions from `first` up to but not including `end`, which exist.
 * If so, gives the one that is nearest to that end of the list. */
bool list_find(const struct object *list, struct bytes text, size_t first, size_t end,
               enum list_end from, size_t *position);

void list_push(struct edit *edit, enum list_end end, struct bytes text);

/* The new element gets `position`, which is at most the count. */
void list_insert(struct edit *edit, size_t position, struct bytes text);

/* The position must exist. */
void list_replace(struct edit *edit, size_t position, struct bytes text);

/* Removes all but the positions from `first` up to but not including `end`, which exist. Costs in
 * proportion to what is removed or what is kept, whichever is less. Counts as a change even if all
 * is kept, as WATCH does in Redis. */
void list_keep(struct edit *edit, size_t first, size_t end);
