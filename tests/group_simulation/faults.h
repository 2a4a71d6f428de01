/* Chooses faults and injects them. Each episode has its own few kinds, so that those meet often. */
#pragma once

#include "tally.h"
#include "world.h"

/* A reckless episode destroys data even if no majority is left. */
void faults_begin(bool is_reckless);

/* Cuts links so that the founders may not all meet. */
void faults_trouble_founding(void);

/* Strikes the machine in the spotlight, if there is one. */
void faults_inject_one(void);

/* Ends all that last or wait for their moment. */
void faults_end(void);

/* Whether a node's data has been damaged or wiped in this episode. */
bool faults_have_destroyed_data(void);

/* For a machine: the faults that wait for their moment. */
void faults_meddle_with_start(struct machine *machine);
void faults_meddle_with_turn(struct machine *machine); /* at its end */

/* Counts the disk's mishap if it has happened. `crash` is what a crash now would be. */
void faults_count_mishap(struct machine *machine, enum fault_kind crash);
