/* Tells the model what happens, in the order in which it happens. Each function ends the program
 * with a trace if the contract does not allow it, and does nothing once the model is blind. */
#pragma once

#include "model.h"

struct engine;

/* The actor's errand is about to be sent. */
void judge_arrival(struct model *model, int actor, int64_t lock_timeout);
void judge_reply(struct model *model, int actor, struct bytes reply);

/* The actor's errand has had a run, and no reply. */
void judge_suspension(struct model *model, int actor);

/* These actors have joined a queue that they stay in, whatever becomes of the data. */
void judge_lasting_waits(struct model *model, unsigned actors);

/* Follows the transactions that the engine has aborted by itself, after those waits began. */
void judge_losses(struct model *model, const struct engine *engine, unsigned lasting_waits);

/* The transaction is about to be rolled back from outside, by a disconnect or another client. */
void judge_rollback(struct model *model, int actor, enum reason reason);

/* The actor's connection is about to close. Its transaction, if any is left, is detached. */
void judge_disconnect(struct model *model, int actor);

/* The engine has nothing more to do: every wait needs a reason, and nothing may be overdue. */
void judge_rest(struct model *model, const struct engine *engine);
