/* Guesses, from the model, which steps would come to nothing. Dense episodes take fewer of them. */
#pragma once

#include "model.h"

/* Whether the command would find something to read, change, undo or wait for. */
bool interest_in_command(const struct model *model, int actor, const struct operation *operation);

/* Whether an open transaction has a lock in a key where a lease or a delay is running. */
bool interest_in_time(const struct model *model);
