/* One group's life: its founding, and storms of faults, after each of which it has to recover. */
#pragma once

#include <stdint.h>

/* Ends the process if a check fails. Returns a digest of all that the nodes said. */
uint64_t episode_run(uint64_t seed);
