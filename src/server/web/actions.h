/* What the console's buttons do. */
#pragma once

#include "server/web/inquiry.h"

/* Each acts on one slice of jobs (see server/web/job_search.h), and on each job whole or not at
 * all. With "version", only on a job that still has that one. The answer counts those that are
 * "done", and those "skipped" because they are locked, changed or unfit, and says "why" for the
 * first of these. An "error" has ended the slice early. */
void action_retry(struct inquiry *inquiry);
void action_run_now(struct inquiry *inquiry);
void action_delete(struct inquiry *inquiry);

void action_pause(struct inquiry *inquiry);
void action_resume(struct inquiry *inquiry);

/* Of the transaction "txn". */
void action_roll_back(struct inquiry *inquiry);
