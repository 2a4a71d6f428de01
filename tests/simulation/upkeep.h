/* What the engine does by itself: expiry, the end of a delay, and the move of a dead letter. */
#pragma once

#include "model.h"

struct engine;

/* Whether one is due on the key, so that it may stand in a queue there. */
bool upkeep_pending(const struct model *model, int key);

/* Repeats on the model those that the engine has done, and checks that it was allowed to. */
void upkeep_follow(struct model *model, const struct engine *engine);
void upkeep_follow_move(struct model *model, int key, struct bytes id, struct bytes new_id);

/* For an engine at rest: none is left undone unless somebody is in its way. */
void upkeep_check_done(const struct model *model, bool has_had_a_second);
