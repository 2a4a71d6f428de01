/* Holds every node to Raft's rules, by what it says and what is in its log. */
#pragma once

#include "world.h"

void referee_begin(void);
void referee_free(void);

/* For each message that a node sends, each start, and after each step. */
void referee_hear(struct machine *machine, const struct message *message);
void referee_note_start(struct machine *machine);
void referee_watch(struct machine *machine);

/* Whether the clients' group has a majority with sound data, without the machines whose bits are
 * set, in its committed configuration and in each later one that some node has. */
bool referee_sees_majority(unsigned without);
