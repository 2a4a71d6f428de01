/* A large list: a tree whose sequence is of chunks, each weighing as much as it has elements.
 * Private to the store. A clone shares all chunks, and a change copies one of them and its path. */
#pragma once

#include "store/chunk.h"
#include "store/tree.h"

void long_list_init(struct tree *list);

/* The place before the element at `position`, or after it, in that element's chunk. */
struct chunk_cursor long_list_seek(const struct tree *list, size_t position, bool after);

/* See list_find. */
bool long_list_find(const struct tree *list, struct bytes text, size_t first, size_t end,
                    bool from_end, size_t *position);

void long_list_insert(struct tree *list, size_t position, struct bytes text);
void long_list_replace(struct tree *list, size_t position, struct bytes text);

/* Costs in proportion to what is removed or what is kept, whichever is less. */
void long_list_remove(struct tree *list, size_t first, size_t end);

/* Removes all else, at a cost in proportion to what is kept. */
void long_list_keep(struct tree *list, size_t first, size_t end);
