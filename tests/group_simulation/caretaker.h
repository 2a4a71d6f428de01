/* Does what the manual tells an operator to do. */
#pragma once

#include "world.h"

/* Each picks a machine by chance, and says whether a leader has taken the order. */
bool caretaker_add(void);
bool caretaker_remove(void);
bool caretaker_hand_over(void);

/* One step towards replacing the nodes that have lost their data or belong to a rival group. */
void caretaker_mend(void);

/* The leader, if each member votes, has applied all of its log and has nothing wrong; else NULL. */
struct machine *caretaker_find_group_at_rest(void);

bool caretaker_is_member(const struct machine *leader, const struct machine *machine);
