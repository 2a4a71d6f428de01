/* Finds in the model a reason for what the engine did with an actor's errand, or fails. */
#pragma once

#include "trial.h"

/* Leaves the run that gives the reply in `trial`, and its work in the transaction. */
void explain_reply(struct trial *trial, struct model *model, int actor, struct bytes reply);

struct reasons {
    bool may_wait; /* for a lock */
    bool awaits_match;
    unsigned obstacles;
};

struct reasons explain_wait(struct model *model, int actor);

/* The actor is the youngest transaction of some cycle. */
void explain_deadlock(struct model *model, int victim);

/* Keeps the errand that has just run for explain_serially. */
void explain_remember(struct model *model, int actor, int last_stamp, struct bytes reply);

/* Runs a transaction that is about to commit once more, alone and on what is committed now. As that
 * is done in commit order, equal replies prove the history serializable. */
void explain_serially(struct model *model, int actor);
