/* An errand's stay at a commit point, and the commit in two phases. For router/errands/steps.c, and
 * for the commands that end transactions. All of these wait, and those that return false have
 * failed the errand or asked for it to start again. */
#pragma once

#include "router/errands/outcome.h"
#include "router/errands/settling.h"

/* The main wire to the commit point of the errand's transaction, once that is in reach; or NULL,
 * and then the transaction is lost. */
struct wire *visit_reach_home(struct errand *errand, bool wants_proof);

/* Visits the errand's transaction, which must be active unless `takes_any_state`. `first` is the
 * partition that is about to be used, or NULL. */
bool visit_begin(struct errand *errand, struct remote *first, bool takes_any_state);

/* Begins a transaction for this one command, with its commit point there. */
bool visit_begin_implicit(struct errand *errand, struct remote *home);

bool visit_enlist(struct errand *errand, struct remote *remote);

/* The enum participant_flag bits of a partition. The commit point has none. */
unsigned visit_flags(const struct visit *visit, const struct remote *remote);
void visit_set_flags(struct visit *visit, const struct remote *remote, unsigned flags);

/* Fails the errand, as the transaction has lost its part there. */
bool visit_break(struct errand *errand, const struct remote *remote);

/* Savepoints without a name. Undoing keeps the scope. */
bool visit_open_scope(struct errand *errand);
bool visit_undo_scope(struct errand *errand);
bool visit_close_scope(struct errand *errand);

/* Has the branches follow a ROLLBACK TO, or a RELEASE, that the commit point has run. */
bool visit_follow_savepoints(struct errand *errand, bool has_rolled_back);

/* The first phase. Unless `seals`, it is for a client's PREPARE. */
bool visit_prepare(struct errand *errand, bool seals);

/* Sends the commit point the request that decides, and has the branches follow. It ends the visit.
 * If no reply comes, the errand is in doubt. */
struct bytes visit_decide(struct errand *errand, size_t argc, const struct bytes *argv);

/* Both end the visit. With the first, an `error` that is not empty fails the transaction. */
bool visit_leave(struct errand *errand, struct bytes error);
void visit_abort(struct errand *errand, enum abort_cause cause);
