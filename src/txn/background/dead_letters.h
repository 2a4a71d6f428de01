/* Moving entries that have had their last attempt to their space's DEADLETTER space. */
#pragma once

#include "txn/state/engine_state.h"

/* Moves a doomed entry in a transaction of its own, or puts that off. Only between commands. */
void dead_letters_move(struct engine *engine, struct space *space, struct entry *entry);
