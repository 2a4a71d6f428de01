#pragma once

#include "server/web/inquiry.h"

/* Adds those who have taken the oldest jobs of the named space, and then those who wait for one.
 * `space` is NULL if it does not exist. */
void report_workers(struct inquiry *inquiry, const struct space *space);
