/* One way to write a command that needs more than passing on.
 *
 * A routine runs *steps*: ordinary commands, each in one partition. A step is part of the client's
 * transaction, if there is one. After steps_begin_atomic all steps stand or fall together: in a
 * savepoint of the client's transaction, or else in an implicit one.
 *
 * A function here that returns false has failed the errand, or found that it must start again, as
 * after a change of the map. The routine then just returns. Its steps are undone, what it has
 * written is taken back, and it gets its error or is run again from the start. Otherwise they are
 * committed before the reply leaves. A routine never has to know which transaction it is in, nor
 * whether it is part of an EXEC. All of these wait.
 *
 * Steps that take locks should go through the partitions in the order of their numbers, one at a
 * time. A deadlock across partitions is broken, but only after a while. */
#pragma once

#include "router/errands/order.h"
#include "router/errands/outcome.h"

/* Runs a step. An error reply is a failure. */
bool steps_run(struct errand *errand, struct remote *remote, size_t argc, const struct bytes *argv,
               struct bytes *reply);

/* The same for the whole order, with that reply as its own. */
bool steps_forward(struct errand *errand, struct remote *remote, const struct order *order);

/* The same for `count` requests, of which only the last reply matters. They may not be atomic, and
 * `remote` must be the commit point if there is a transaction. */
bool steps_run_text(struct errand *errand, struct remote *remote, struct bytes requests,
                    size_t count, bool may_write, struct bytes *reply);

/* These nest. Those that are still open when the routine returns are ended for it. */
void steps_begin_atomic(struct errand *errand);
bool steps_end_atomic(struct errand *errand);

/* Takes back all steps since the latest steps_begin_atomic. That is no attempt. */
bool steps_undo(struct errand *errand);

/* For atomic steps that are under way together. First involve all partitions; then start the steps;
 * then finish every one, in the same order, even after a failure. The reply may be an error. */
struct step {
    struct wire *wire;
};
bool steps_involve(struct errand *errand, struct remote *remote);
struct step steps_start(struct errand *errand, struct remote *remote, size_t argc,
                        const struct bytes *argv);
bool steps_finish(struct errand *errand, struct step step, struct bytes *reply);

/* The request with the words for that manner in front, if it is not empty. */
const struct bytes *steps_put_in_manner(struct errand *errand, struct bytes manner, size_t *argc,
                                        const struct bytes *argv);

/* Whether reads keep what they read locked. */
bool steps_find_if_reads_lock(struct errand *errand, bool *do_lock);

/* Commits or undoes the steps now, which is otherwise done when the routine returns. */
bool steps_conclude(struct errand *errand);

/* Runs a routine for the errand's order until it has a reply, or is in doubt. */
void steps_perform(struct errand *errand, routine *run);

/* For a request that may be repeated and has got no reply: the errand starts again. But if the
 * partition keeps closing the channel, as it does for a reply past its output limit, the client is
 * closed too. Returns false. */
bool steps_repeat_lost(struct errand *errand, const struct remote *remote);
