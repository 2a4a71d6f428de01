#pragma once

#include "server/web/inquiry.h"

/* A page of jobs, with the beginnings of their fields; see server/web/job_search.h. If "from" and
 * "until" name one job, it shows much more of that. */
void report_jobs(struct inquiry *inquiry);
