/* Moving entries that have had their last attempt to their space's DEADLETTER space. */
#pragma once

#include "txn/state/engine_state.h"

/* Moves a doomed entry in a transaction of its own, or puts that off. Only between commands. */
void dead_letters_move(struct engine *engine, struct space *space, struct entry *entry);

/* If it is time, tries some of those again that were put off, and returns how many. While none of
 * them moves it waits between rounds, so any number of them costs next to nothing. */
size_t dead_letters_retry(struct engine *engine, struct space *space);

/* Whether the DEADLETTER key of a committed space holds another type, so that nothing can move. */
bool dead_letters_have_wrong_type(const struct engine *engine, const struct space *space);
