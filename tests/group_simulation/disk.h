/* A machine's disk: the threads that work on it, its room, and damage to its files. */
#pragma once

#include "world.h"

int64_t disk_due_at(const struct machine *machine);

/* Does the jobs whose time has come. True if the node is to hear that one has ended. */
bool disk_run_jobs(struct machine *machine);

/* Makes the disk full or not, as the spells have it. */
void disk_update_room(struct machine *machine);

/* Has one of the next `operations` go wrong. */
void disk_plan_mishap(struct machine *machine, enum mishap mishap, int64_t operations);
bool disk_had_mishap(const struct machine *machine);

/* For a machine that is down: flips a bit in a file, or zeroes a part or the tail of one. False,
 * with nothing changed, if no reader could tell that from a write that a crash has torn. */
bool disk_damage(struct machine *machine);

/* For a machine that runs. False if it has no snapshot. */
bool disk_damage_snapshot(struct machine *machine);
