/* Changes to a collection in whichever layout it has. Private to the store.
 *
 * Each takes an edit that is prepared, and logs nothing. A collection that outgrows the flat layout
 * becomes a tree, and stays one. */
#pragma once

#include "store/edit.h"
#include "store/tree.h"

/* Makes the key if it is absent. A tree ignores `position`, unless it is a list. */
void layout_insert(struct edit *edit, enum object_type type, size_t position,
                   struct element element);

/* Only for lists, and for hashes if the name stays the same. */
void layout_replace(struct edit *edit, size_t position, struct element element);

/* Only for a large hash or set: see tree_put. */
void layout_put(struct edit *edit, struct tree_place *place, struct element element);

/* Leaves the key in place even if nothing remains. */
void layout_remove(struct edit *edit, size_t first, size_t end);
