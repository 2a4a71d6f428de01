/* What the commands that select entries by template have in common. */
#pragma once

#include "commands/txspace/options.h"
#include "txn/entries/selection.h"

#define TAKES_QUERY (TAKES(WHERE) | TAKES(MODIFIERS) | TAKES(LOCKWAIT) | TAKES(TXN))

/* Fills in what the options say, and gives the statement its policy and its leave to block. What
 * the caller has set stays, unless an option replaces it. False if it has replied an error. */
bool query_from_options(struct query *query, const struct options *options);

/* Opens the space of argument 1, selects in it, and hands over the result unless it must wait. */
void query_run(const struct options *options, const struct query *query, enum space_use use,
               void (*use_result)(const struct options *options, struct space_access *access,
                                  const struct selection *selection));
