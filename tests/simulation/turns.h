/* Pause, rate and the line of a FAIR space, on the model. A space is known by its generation, which
 * changes more often than the engine forgets what it gave out. So what was given out under the
 * present generation surely counts, and what was given out under an earlier one may. */
#pragma once

#include "search.h"

/* Lowers the search's limit to what a pause or a rate allows, which may be 0. */
void turns_throttle(struct search *search);

/* Whether the line, and not write order, decides what comes first. */
bool turns_decide(const struct search *search);

/* Puts matches that are in write order into one that the line allows. */
void turns_sort(struct search *search, const struct item **matches, int count);

/* Once an entry without a group has been picked, the others come after all groups. */
void turns_defer_ungrouped(const struct item **matches, int count);

/* Notes that the search gives its picks out. */
void turns_spend(struct search *search);

/* The trial has explained a reply, so what it gave out stands. */
void turns_remember(const struct trial *trial);
