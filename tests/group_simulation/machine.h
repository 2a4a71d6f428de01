/* A server without sockets or threads: the real engine, node and storage on a fake disk. */
#pragma once

#include "world.h"

/* Gives it an empty directory, for its first start. The founders are the first so many machines; if
 * it is not among them, it waits to be added. */
void machine_install(struct machine *machine, int founders, const struct cluster_tuning *tuning);
void machine_free(struct machine *machine);

int64_t machine_due_at(const struct machine *machine);

/* Starts it, or runs one turn of its loop. */
void machine_step(struct machine *machine);

/* Makes it the current one, and sets its engine's time. It has a turn next. */
void machine_enter(struct machine *machine);

/* Each leaves it down, for a random while. */
void machine_kill(struct machine *machine);
void machine_cut_power(struct machine *machine);
void machine_shut_down(struct machine *machine);

/* Kills it and empties its directory. It forgets that it is a founder, unless `may_found`. */
void machine_wipe(struct machine *machine, bool may_found);

/* Does nothing but keep the heartbeats going, as during a long script. */
void machine_run_long_command(struct machine *machine, int64_t duration);

void machine_set_clock_rate(struct machine *machine, int64_t rate);
