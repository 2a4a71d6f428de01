/* Compares the engine's state with the model's. Replies show a difference only if some command
 * happens to come upon it in time; this finds it in the step that makes it. */
#pragma once

#include "model.h"

struct engine;

/* For an engine at rest, and a model that is not blind. Both must hold the same committed data, and
 * a transaction must hold each lock that is certain in the model, and none that it lacks. */
void compare_states(const struct model *model, const struct engine *engine);
