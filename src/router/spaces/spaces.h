/* The routines for PARTITIONED spaces, and for commands that take from the first of several keys.
 * docs/partitions-design.md tells how they work. */
#pragma once

#include "router/errands/steps.h"

/* queries.c: without an ID. */
routine space_read, space_take, space_change, space_count, space_scan, space_browse;

/* choice.c: TAKEANY and the pops. */
routine space_choose;

/* setup.c. The second is for INDEX, PAUSE and RESUME. */
routine space_define, space_adjust, space_write_anywhere;

/* info.c */
routine space_info;

/* Deletes all parts. Returns false as a step does. */
bool space_delete(struct errand *errand, struct bytes command, struct bytes name);
